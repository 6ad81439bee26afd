"""The files of PORTA, cdd and lrs.

Start with `families`, which tells them apart. `conversion` is the work of `stab2 traf`.
"""
