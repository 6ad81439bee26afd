"""`stab2 porta`: PORTA's other programs, each in the module of its name.

Start with `files`, which reads and writes for all of them. `vint` is a short example of a program.
"""
