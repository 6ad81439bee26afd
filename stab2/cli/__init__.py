"""The command line: it parses the arguments, calls the library, and prints the result.

Start with `app`, which runs one of the `commands`. The other modules serve several commands:

- `options` declares their common options, and `settings` has their tuning parameters.
- `graph_input`, `polytope_input` and `problem_input` read their input, and `lists` their levels.
- `model_input` says how the file of a QUBO was understood, and `model_help` words the help for it.
- `output` prints, and `output_files` checks and writes files.
- `runs` has what ``bound`` and ``solve`` share, and `stopping` ends work at a time limit or signal.
- `sweep_table` and `row_counts` are parts of ``sweep``.
"""
