"""Converting one description of a polyhedron to the other, as a list or up to symmetry.

Start with `convert`, which lists the result, and `orbits`, which gives one row of each orbit.
Both reduce their task to finding the extreme rays of a cone, and `dual_cone` chooses a method:

- `double_description` adds the rows one by one, and works on any input;
- `symmetric` runs an adjacency decomposition under the group that `linear_symmetry` finds;
- `ray_sampling` guesses the rays when there are many rows and few rays.

`settings` says where a conversion runs, and carries the parameters of `tuning`. `checkpoint` saves
long work, and `certificate` writes the proof that no facet is missing. The command line first
tries `small`, which needs no numpy.
"""

from pkgutil import extend_path

__path__ = extend_path(__path__, __name__)  # see stab2/__init__.py
