"""Reading QUBOs and Ising models. Each reader returns a `model_file`.

Start with `read`, which calls the reader that `recognition` or the user has chosen among the
`format_names`.

`biqmac`, `qbsolv` and `coo` read lists of `triples`. They take an offset and the type of the
variables from the `comments`, and count the entries by the `conventions` of their format. `matrix`
reads a square matrix, and `dimod_json` a model that dimod has stored.

`lp`, `opb` and `qplib` read an objective with constraints, which `program` turns into a model.
`lp_syntax` and `scanner` help them to parse it.
"""
