"""Changing single fields of nested, frozen settings."""

from dataclasses import replace


def changed(settings, **fields):
    """Return a copy with some fields replaced. In a name, "__" leads into a nested field."""
    for path, value in fields.items():
        name, _, rest = path.partition("__")
        if rest:
            value = changed(getattr(settings, name), **{rest: value})
        settings = replace(settings, **{name: value})
    return settings
