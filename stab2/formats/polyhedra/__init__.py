"""The files of PORTA, cdd, lrs, PANDA and SymPol.

Start with `families`, which tells them apart and gives a `document`. `conversion` is the work of
`stab2 traf`.
"""
