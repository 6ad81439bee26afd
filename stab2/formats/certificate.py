"""A second address of the certificate functions, which must stay because it has been released.

New code takes them from `stab2` itself. Reading and writing are in `results/certificate_file`, and
checking is in `stab2.checking`.
"""

from stab2.formats.results.certificate_file import read_certificate, write_certificate

__all__ = ["check_certificate", "read_certificate", "write_certificate"]  # noqa: F822


def __getattr__(name: str) -> object:
    """Load `check_certificate` only when it is asked for, since its module imports this package."""
    if name != "check_certificate":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from stab2.checking import check_certificate

    return check_certificate
