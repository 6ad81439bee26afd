"""The two SDPs for ϑ, exact subgraph constraints, and certified bounds."""

from pkgutil import extend_path

__path__ = extend_path(__path__, __name__)  # see stab2/__init__.py
