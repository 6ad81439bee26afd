"""The polytopes STAB²(G) and SSTAB²(G), in exact arithmetic.

STAB²(G) is the convex hull of the matrices s sᵀ, where s is the 0/1 vector of a stable set of G. In
SSTAB²(G) each of these matrices is divided by its trace. G_k^0 is the graph with k vertices and no
edges.

Start with `coordinates` and `vertices`. `membership` decides whether a matrix lies in a polytope,
and `inequalities` whether an inequality is one of its facets. `graph_polytope` lists the facets for
one graph, and `facet_classes` divides them by the graph's `automorphisms`. The `tables` hold the
facets of STAB²(G_k^0) up to its `symmetry`.

A `support` says which entries exist, and `projected_vertices` lists the vertices on it. `forms`
translates between 0/1 and ±1 variables, and `formulas` prints inequalities.
"""
