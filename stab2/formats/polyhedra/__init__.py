"""Reading and writing the files of PORTA, cdd, lrs, PANDA and SymPol.

Start with `families`, which recognises a file and returns its content as a `document`.

- `porta` reads PORTA's files, `porta_text` writes them, and `porta_tables` has PORTA's order of
  rows and its tables.
- `cdd` reads and writes the files of cdd and lrs, and `cdd_options` reads their options.
- `panda` reads and writes PANDA's files.
- `up_to_symmetry` has the files that list only one row of each orbit.
- `formulas` parses the rows of PORTA and PANDA, and `formatting` turns many rows into text quickly.
"""
