"""What else is asked of a polyhedron: start with `validity`, `projection` or `lattice`."""
