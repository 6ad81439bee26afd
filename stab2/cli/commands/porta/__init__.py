"""`stab2 porta`: PORTA's other programs, each in the module of its name.

Start with `files`, which they share.
"""
