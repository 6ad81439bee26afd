"""Square matrices from files: points for membership, matrices of QUBOs, and adjacency matrices.

Start with `read`, which chooses among the formats `npy`, `matlab`, `matrix_market` and `plain`
text. `headings` matches the columns of a text to its rows by their names. `regular` is a fast path
for large files that hold nothing but numbers. `missing` finds the missing entries in a text, which
only membership accepts.
"""
