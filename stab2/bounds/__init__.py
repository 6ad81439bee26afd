"""Certified bounds: the loop of solving and separating, and the heuristics around it.

Start with `bound`. It splits a problem into `components`, and `schedule` gives each its share of
the time. For one component, `methods` runs the solver that `solver_choice` picks, and drives the
rounds that `cutting_planes` yields. All that is known about a component is in its `state`, and
`aggregate` adds the components up. `presolving` comes before all that. The tuning parameters are in
`settings`.
"""

from pkgutil import extend_path

__path__ = extend_path(__path__, __name__)  # see stab2/__init__.py
