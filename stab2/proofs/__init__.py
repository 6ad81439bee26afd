"""Certificates, and their checkers, which import nothing that they check.

Start with `checker` for bounds, whose certificates `certify` makes, or `completeness` for facets.
"""
