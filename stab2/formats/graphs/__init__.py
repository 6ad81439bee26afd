"""Graph files, with a module for each format that says what it is. The others are `unmarked`.

Start with `sources`, which opens a file or a generator, and asks `recognition` for the parser.
"""
