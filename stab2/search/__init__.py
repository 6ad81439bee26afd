"""Branch and cut: the optimum itself, with a proof.

Start with `solve`. Its `search` takes the open `nodes` of a `tree`, and works on them here or hands
them to a `crew`. The `ledger` keeps each outcome, for the certificate and the `checkpoint`.
"""
