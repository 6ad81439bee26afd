"""The check of a leaf of the linear level."""
