"""Separation: finding valid inequalities, called cuts, that a matrix X violates.

Start with `interface`, which says what a separator is asked and what it answers. Then read
`strategy`, which decides which separators run, and in which order.

The separators are:

- `facet_scan`, which tries every facet of a small order on every subset;
- `local_search`, which looks for violated facets of higher orders;
- `nearest_point`, which projects a submatrix on its polytope, and so needs no table of facets.
  `promising_subsets` chooses the submatrices if there are too many to project them all;
- `dense_subgraphs`, which grows large subgraphs with few stable sets, and projects on those;
- `trace`, for the one facet of SSTAB² that is not homogeneous;
- `placements`, for the inequalities that a user gives in ``orbits``.

To add a separator:

1. Write a class with the one method of the protocol ``interface.Separator``. `trace` is the
   shortest example. Unlike it, a heuristic has to watch the clock, and is never complete.
2. Put it into a stage in the method ``SeparationStrategy._register_separators``. ``bound``,
   ``solve``, ``tighten`` and ``separate`` all run the cheap stage, and ``solve`` runs no other.
3. Put its tuning parameters into `settings`, and list it in tests/separation/test_interface.py,
   which checks the promises of the protocol.

Being valid is not enough for a cut:

- It must follow from the constraints of the level, or else a bound would be reported for a level
  that does not give it. A separator with stronger cuts needs an option of its own. To see all that
  this touches, follow the option ``dense_subgraphs`` from ``bound`` down to here.
- The checker verifies a cut by listing the stable sets on its vertices, or all signs in a max-cut.
  So these vertices must be few, or dense; see the limits in proofs/checker.py. If they are more
  than the level, ``Bound`` describes its relaxation as having further subsets.
- In a max-cut it must have no term on the diagonal, since the `pool` drops those.

`cuts` stores inequalities in batches, and `families` says which orbits of facets may be used. A
`pool` holds the cuts that are in a problem, and `selection` chooses among too many. `separate` is
the public function. It shares `level_search` with ``tighten``, and `report` has its result.
"""

from pkgutil import extend_path

__path__ = extend_path(__path__, __name__)  # see stab2/__init__.py
