"""The released address of the certificate functions, which `stab2` itself exports too."""

from stab2.formats.results.certificate_file import (
    check_certificate,
    read_certificate,
    write_certificate,
)

__all__ = ["check_certificate", "read_certificate", "write_certificate"]
