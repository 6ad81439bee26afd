"""The cutting-plane loop around a user's own cvxpy problem, in floating point.

Start with `tighten`, which checks the arguments. The loop is in `rounds`, with its parameters in
`settings`. `incremental_solver` solves the problem with the current cuts. `scs_warm_start` lets SCS
go on from its last iterate, and `scs_method` chooses how SCS solves its linear systems. `result`
has what ``tighten`` returns.
"""
