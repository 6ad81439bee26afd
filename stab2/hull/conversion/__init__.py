"""From one description of a polyhedron to the other, as a list or up to symmetry.

Start with `convert`, and `orbits`. Both leave to `dual_cone` the choice among `double_description`,
`symmetric` and `ray_sampling`. The command line first tries `small`.
"""

from pkgutil import extend_path

__path__ = extend_path(__path__, __name__)  # see stab2/__init__.py
