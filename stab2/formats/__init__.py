"""Reading and writing files: graphs, matrices, polyhedra and results.

The modules at this level are the handling of text that they share. Start with `text`, through
which all input comes.
"""
