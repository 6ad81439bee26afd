"""Certificates, and the checkers for them, which import nothing that they check.

Start with `checker`, which verifies the certificate of a bound. `certify` makes one from the
solver's dual solutions, and `certificate` holds it in memory.

`tree_checker` verifies the proof of a search. `tree_certificate` holds such a proof, and `leaves`
turns the certificates of bounds into its leaves. `presolved_checker` joins the two checkers, for a
bound on what presolve leaves.

`completeness` verifies that a list of facets is complete.
"""

from pkgutil import extend_path

__path__ = extend_path(__path__, __name__)  # see stab2/__init__.py
