"""Reading and writing files of `graphs`, `matrices`, `qubo`, `polyhedra` and `results`.

`inequalities` reads a list of formulas. The other modules at this level handle the text for those
five packages. Start with `text`, which opens and decodes all input, and puts the file and the line
into messages. Then `cells` splits a text into the `rows` of a table, and `numerals` turns a cell
into an exact number. `sizes` checks the sizes that a header declares, and `advice` suggests an
``--input-format`` in a message.
"""
