"""What every layer needs: clocks, signals, memory, executors, files, argument checks, array types.

Nothing here knows the mathematics, and each module can be read alone: start with `arguments`.
"""
