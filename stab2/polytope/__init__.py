"""STAB² and SSTAB²: coordinates, vertices, symmetry, facet tables and membership."""
