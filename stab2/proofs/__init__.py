"""Certificates, and their checkers, which import nothing that they check.

Start with `checker` for bounds, whose certificates `certify` makes, or `completeness` for facets.
"""

from pkgutil import extend_path

__path__ = extend_path(__path__, __name__)  # see stab2/__init__.py
