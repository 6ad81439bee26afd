"""The command line: parse, call, print.

Start with `app`, which runs one of the `commands`. These share `options`, and ways to read and
to write.
"""
