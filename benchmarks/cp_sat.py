"""OR-Tools CP-SAT as a peer. It runs in a Python of its own, since cvxpy would load OR-Tools too.

Each line of standard input is a problem in JSON: "kind", "n", "edges", the whole "terms" [i, j, c]
to be maximised, and a limit in "seconds". Each line of output has "value", "bound" and "seconds".
"""

import json
import sys
import time

from ortools.sat.python import cp_model


def modelled(kind, n, edges, terms):
    model = cp_model.CpModel()
    x, gains = [model.new_bool_var(f"x{v}") for v in range(n)], []
    for i, j in edges:
        model.add_bool_or(~x[i], ~x[j])
    for i, j, c in terms:
        z = x[i] if i == j else model.new_bool_var(f"z{i},{j}")
        if kind == "maxcut":
            model.add_bool_xor(x[i], x[j], ~z)
        elif i != j:
            model.add_bool_and(x[i], x[j]).only_enforce_if(z)
            model.add_bool_or(~x[i], ~x[j], z)
        gains.append(c * z)
    if kind == "maxcut" and n:
        model.add(x[0] == 0)
    model.maximize(sum(gains))
    return model


for line in sys.stdin:
    problem, solver, start = json.loads(line), cp_model.CpSolver(), time.perf_counter()
    solver.parameters.max_time_in_seconds = problem.pop("seconds")
    # With fewer workers it leaves out its strongest strategies, however few cores there are.
    solver.parameters.num_workers = problem.pop("workers", 8)
    solver.solve(modelled(**problem))
    found = {"value": solver.objective_value, "bound": solver.best_objective_bound}
    print(json.dumps(found | {"seconds": time.perf_counter() - start}), flush=True)
