"""Finding violated `cuts`, with a module for each way to do so.

Start with `interface`. `plan` says which way is used when, and `separate` is the public call. A
`pool` holds the cuts that are in use.
"""

from pkgutil import extend_path

__path__ = extend_path(__path__, __name__)  # see stab2/__init__.py
