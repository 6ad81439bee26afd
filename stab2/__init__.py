"""Exact facets of the squared stable set polytope, and certified bounds built on them.

Start with `facet_table`, `Inequality`, `bound`, `solve` or `tighten`. Names are imported on first
use, so that reading a table does not load cvxpy or sympy.

Examples
--------
>>> import stab2
>>> [len(stab2.facet_table(k).b) for k in range(2, 7)]
[4, 16, 56, 368, 116764]
"""

from importlib import import_module
from pkgutil import extend_path

import lazy_loader

from stab2 import errors as errors

__version__ = "0.1.0"
# After `pip install .`, the compiled kernels are only in the installed copy of the package. Adding
# that copy to the path lets a Python that was started in the checkout find them.
__path__ = extend_path(__path__, __name__)
# The public names are listed in __init__.pyi.
_public_attribute, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    # `samplers` needs dimod. It is not in __all__, so that `from stab2 import *` does not.
    if name == "samplers":
        return import_module(f"{__name__}.{name}")
    return _public_attribute(name)
