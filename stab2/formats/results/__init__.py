"""The files that hold stab2's results, with a module for each kind.

Start with `certificate_file`, which reads and writes the proofs of bounds. The proofs that a list
of facets is complete are in `completeness_file`. These formats, `subsets` and `sweep_file` have
versions, since users keep such files and stab2 reads them again. `facets`, `sdpa` and `plot` only
write, for people and for other programs. So does `paper_tables`, whose layout is in `latex`.
"""
