"""Running checker.c on a certificate, in several threads.

Each thread has a checker of its own, which reads every line. It examines only its *share* of the
records, and takes the others on trust. The proof holds if every share does.
"""

import os
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from typing import NamedTuple

from stab2.errors import FormatError, Stab2Error, TooLargeError, VerificationError
from stab2.proofs.completeness._compiled import Share, Verdict
from stab2.proofs.completeness.proved import ProvedFacets
from stab2.proofs.completeness.settings import DEFAULTS, CheckSettings
from stab2.runtime.signals import WAKE_SECONDS


class LongNumbersError(TooLargeError):
    """The check needs integers of more than 31 bits, which only the reference checker has."""


class UnfinishedError(VerificationError):
    """Every record holds, and none closes the polytope."""


_ERRORS: dict[Verdict, type[Stab2Error]] = {
    Verdict.FALSE_STEP: VerificationError,
    Verdict.UNREADABLE: FormatError,
    Verdict.TOO_LARGE: TooLargeError,
    Verdict.LONG_NUMBERS: LongNumbersError,
}


class CheckStatus(NamedTuple):
    """How far one share of a check has come."""

    #: The last line that was read. It is 0 if the text has ended before the proof is complete.
    line: int
    verdict: Verdict
    #: What is at fault, unless the verdict is ACCEPTED.
    message: str
    open_orbits: int
    #: Whether a record has closed the whole polytope.
    is_complete: bool


class _PieceInFlight(NamedTuple):
    """A piece of the text, and for each share the fields of its `CheckStatus` after that piece."""

    piece: bytes
    futures: list[Future[tuple[int, Verdict, str, int, bool]]]


def check_pieces(
    pieces: Iterable[bytes],
    jobs: int = 1,
    trusted_lines: int = 0,
    accepted: Callable[[bytes, CheckStatus], None] | None = None,
    settings: CheckSettings = DEFAULTS,
) -> ProvedFacets:
    """Verify that every facet of a certificate's polytope is an image of one of its inequalities.

    If that is not proved, the error names the first line at fault.

    Parameters
    ----------
    pieces : iterable of bytes
        The text, in pieces of whole lines. An empty piece says that the rest is not written yet:
        the check then ends if the proof is complete.
    jobs : int
        The number of threads.
    trusted_lines : int
        The records up to this line are not examined, since an earlier check has accepted them.
    accepted : callable, optional
        Is called with each piece, in order, once every share has accepted it.
    settings : CheckSettings
    """
    plain_only = os.environ.get("STAB2_PLAIN_KERNELS", "").startswith("1")
    shares = [Share(number, jobs, trusted_lines, plain_only) for number in range(jobs)]
    in_flight: deque[_PieceInFlight] = deque()

    def collect(leave: int) -> bool:
        """Wait until at most ``leave`` pieces are in flight. Tell whether the proof is complete."""
        is_complete = False
        while len(in_flight) > leave:
            oldest = in_flight.popleft()
            status = _status_once_accepted(oldest)
            is_complete = status.is_complete
            if accepted:
                accepted(oldest.piece, status)
        return is_complete

    with ExitStack() as stack:
        # With one thread for each share, each share gets its pieces in order.
        threads = [stack.enter_context(ThreadPoolExecutor(max_workers=1)) for _ in shares]
        # On the way out these calls come first, so that waiting for the threads takes no time.
        for share in shares:
            stack.callback(share.stop)

        for piece in pieces:
            futures = [
                thread.submit(share.take, piece)
                for thread, share in zip(threads, shares, strict=True)
            ]
            in_flight.append(_PieceInFlight(piece, futures))
            if piece:
                collect(leave=settings.pieces_in_flight)
                continue
            is_complete = collect(leave=0)
            if is_complete:
                break
        collect(leave=0)
        _raise_first_fault([CheckStatus(*shares[0].finish())])
    return ProvedFacets(*shares[0].result())


def _status_once_accepted(in_flight: _PieceInFlight) -> CheckStatus:
    """Wait until every share has checked a piece, and raise an error if one has refused it."""
    # On Windows no signal ends a wait, so a long wait is made of short ones.
    while wait(in_flight.futures, WAKE_SECONDS).not_done:
        pass
    statuses = [CheckStatus(*future.result()) for future in in_flight.futures]
    _raise_first_fault(statuses)
    return statuses[0]


def _raise_first_fault(statuses: list[CheckStatus]) -> None:
    """Raise the error for the earliest line that a share has refused, if there is one."""
    faults = [status for status in statuses if status.verdict != Verdict.ACCEPTED]
    if not faults:
        return
    first = min(faults)  # Statuses are compared by their line first.
    if not first.line:
        raise UnfinishedError(first.message)
    raise _ERRORS[first.verdict](f"line {first.line}: {first.message}")
