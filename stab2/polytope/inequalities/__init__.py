"""Single inequalities in the entries of X.

`names` recognises the families from the literature.
"""
