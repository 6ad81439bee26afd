"""A module for each command, with a function of the same name.

Start with `table`, which is short. The parameters and the docstring of the function are the
command's options and its help. The modules import the library only inside their functions, so that
help and completion load no numpy.
"""
