"""Takes the place of `mosek.Task.optimize`, and of nothing above it.

With a licence the call goes on to MOSEK's optimizer. Without one, Clarabel solves the problem that
the real task holds, and its solution is stored in that task. The variable STAB2_TEST_MOSEK names a
folder: its file `ending` says how a call ends, and its file `calls` gets a line for each call. So
this works alike in the processes that stab2 starts.
"""

import json
import os
from pathlib import Path

import clarabel
import mosek
import numpy as np
from scipy import sparse

REAL_OPTIMIZE = mosek.Task.optimize
INTERIOR = mosek.soltype.itr
# stab2 looks for a licence with a matrix of order 2, and that trial always runs to its end.
EQUATIONS_OF_THE_TRIAL = 3
EARLY_ENDINGS = {"stall": mosek.rescode.trm_stall, "time": mosek.rescode.trm_max_time}


def has_licence():
    with mosek.Task() as task:
        task.putintparam(mosek.iparam.cache_license, mosek.onoffkey.off)
        task.appendvars(1)
        try:
            REAL_OPTIMIZE(task)
        except mosek.Error:
            return False
    return True


def install(is_licensed, replace=setattr):
    replace(mosek.Task, "optimize", _with_mosek if is_licensed else _with_clarabel)
    if not is_licensed:
        # Only the optimizer can set these two statuses.
        replace(mosek.Task, "getsolsta", lambda task, _: task.statuses[0])
        replace(mosek.Task, "getprosta", lambda task, _: task.statuses[1])


def _begin(task):
    """Record a call, and return how it is to end."""
    folder = Path(os.environ["STAB2_TEST_MOSEK"])
    is_trial = task.getnumcon() <= EQUATIONS_OF_THE_TRIAL
    call = {
        "is_trial": is_trial,
        "process": os.getpid(),
        "equations": task.getnumcon(),
        "conic_tolerance": task.getdouparam(mosek.dparam.intpnt_co_tol_pfeas),
        "linear_tolerance": task.getdouparam(mosek.dparam.intpnt_tol_pfeas),
        "time_limit": task.getdouparam(mosek.dparam.optimizer_max_time),
        "keeps_seat": task.getintparam(mosek.iparam.cache_license) == mosek.onoffkey.on,
    }
    with (folder / "calls").open("a") as calls:
        print(json.dumps(call), file=calls)
    return "optimal" if is_trial else (folder / "ending").read_text()


def _with_mosek(task):
    ending = _begin(task)
    if ending in EARLY_ENDINGS:
        # Neither can be had on demand. Too few iterations leave the same status, "unknown".
        task.putintparam(mosek.iparam.intpnt_max_iterations, 2)
    return EARLY_ENDINGS.get(ending, REAL_OPTIMIZE(task))


def _with_clarabel(task):
    """The task is to maximise c·x subject to A x = b, with x in a cone. Clarabel gets its dual."""
    ending = _begin(task)
    assert task.getobjsense() == mosek.objsense.maximize and not task.getnumcone()
    A, c, cones, scales = _conic_data(task)
    b = np.array([task.getconbound(row)[1] for row in range(task.getnumcon())])
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    if ending in EARLY_ENDINGS:
        settings.max_iter = 2
    no_squares = sparse.csc_matrix((len(b), len(b)))
    answer = clarabel.DefaultSolver(no_squares, b, -A.T.tocsc(), -c, cones, settings).solve()

    x = np.array(answer.z) / scales
    start = task.getnumvar()
    task.puty(INTERIOR, answer.x)
    task.putxx(INTERIOR, x[:start])
    for j in range(task.getnumbarvar()):
        order = task.getdimbarvarj(j)
        columns, rows = np.triu_indices(order)
        task.putbarxj(INTERIOR, j, x[start + _place(rows, columns)])
        start += len(rows)

    if ending in EARLY_ENDINGS:
        task.statuses = mosek.solsta.unknown, mosek.prosta.unknown
    elif "PrimalInfeasible" in str(answer.status):
        task.statuses = mosek.solsta.dual_infeas_cer, mosek.prosta.dual_infeas
    elif "DualInfeasible" in str(answer.status):
        task.statuses = mosek.solsta.prim_infeas_cer, mosek.prosta.prim_infeas
    else:
        assert "Solved" in str(answer.status)
        task.statuses = mosek.solsta.optimal, mosek.prosta.prim_and_dual_feas
    return EARLY_ENDINGS.get(ending, mosek.rescode.ok)


def _conic_data(task):
    """Return A, c and the cones in Clarabel's coordinates, and the factor of each coordinate."""
    scalars = task.getnumvar()
    free = sum(task.getvarbound(j)[0] == mosek.boundkey.fr for j in range(scalars))
    orders = [task.getdimbarvarj(j) for j in range(task.getnumbarvar())]
    cones = [clarabel.ZeroConeT(free), clarabel.NonnegativeConeT(scalars - free)]
    cones += [clarabel.PSDTriangleConeT(order) for order in orders]
    starts = np.cumsum([scalars, *(order * (order + 1) // 2 for order in orders)])
    scales = np.ones(starts[-1])
    for start, order in zip(starts, orders, strict=False):
        scales[start + _place(*np.tril_indices(order, -1))] = 2**0.5

    def places(matrices, rows, columns):
        return starts[np.array(matrices, int)] + _place(np.array(rows, int), np.array(columns, int))

    rows, columns, values = task.getatrip()
    _, matrix_rows, *entries, matrix_values = task.getbarablocktriplet()
    rows = np.append(rows, matrix_rows).astype(int)
    columns = np.append(columns, places(*entries)).astype(int)
    values = np.append(values, matrix_values) * scales[columns]
    A = sparse.csc_matrix((values, (rows, columns)), shape=(task.getnumcon(), len(scales)))

    c = np.zeros(len(scales))
    c[:scalars] = task.getc()
    _, *entries, matrix_values = task.getbarcblocktriplet()
    c[places(*entries)] = matrix_values
    return A, c * scales, cones, scales


def _place(rows, columns):
    """Return where Clarabel keeps entries of the lower triangle."""
    return rows * (rows + 1) // 2 + columns
