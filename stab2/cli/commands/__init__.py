"""A module for each command, with a function of the same name.

Each imports the library inside that function, so that help and completion load no numpy. `table`
is the shortest.
"""
