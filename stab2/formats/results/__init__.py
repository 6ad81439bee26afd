"""What stab2 writes, and reads again: a module for each kind of result.

Those that users keep have versions. Start with `certificate_file`.
"""
