"""Certificates: `certify` makes one from a floating-point solution, and `checker` checks it.

The checker imports nothing that it checks. Start there.
"""
