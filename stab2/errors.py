"""The exceptions and warnings of stab2. Every message is one line that names its cause."""

import sys
import warnings


class Stab2Error(Exception):
    """Root of every error that stab2 raises on purpose."""


class InputError(Stab2Error, ValueError):
    """An argument is invalid. The message says why."""


class FormatError(InputError):
    """A file is missing, damaged or ambiguous. The message names the file and the line."""


class TooLargeError(Stab2Error, ValueError):
    """A request is beyond memory or beyond what is known. The message says what to do instead."""


class SolverError(Stab2Error, RuntimeError):
    """A solver or a cluster is unavailable, or gave no usable answer."""


class VerificationError(Stab2Error):
    """An exact check failed."""


class Stab2Warning(UserWarning):
    """The work goes on, but something was skipped or ignored."""


def warn_caller(message: str) -> None:
    """Issue a `Stab2Warning` that is attributed to the user's line that called stab2.

    Python shows a warning only once for each line. If that were a line of stab2, then later calls
    from other places in the user's code would get no warning.
    """
    # The loop counts the frames inside stab2, and reads only the names of their modules. From
    # Python 3.12 on, `warnings.warn` can do this itself, with ``skip_file_prefixes``.
    frame = sys._getframe()
    stacklevel = 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("stab2."):
        frame = frame.f_back
        stacklevel += 1
    warnings.warn(message, Stab2Warning, stacklevel=stacklevel)
