"""Running checker.c on a certificate, in several threads.

Each thread has a checker of its own, which reads every line and examines its *share* of them. The
proof holds if every share does.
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
from stab2.runtime.signals import WAKE_SECONDS

_PIECES_IN_FLIGHT = 16  # One share may run so far ahead while another has a long record.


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
    """How far a check has come."""

    line: int
    verdict: Verdict
    message: str
    open_orbits: int
    is_complete: bool


def check_pieces(
    pieces: Iterable[bytes],
    jobs: int = 1,
    trusted_lines: int = 0,
    accepted: Callable[[bytes, CheckStatus], None] | None = None,
) -> ProvedFacets:
    """Check a certificate, or raise an error that names the first line at fault.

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
    """
    plain_only = os.environ.get("STAB2_PLAIN_KERNELS", "").startswith("1")
    shares = [Share(i, jobs, trusted_lines, plain_only) for i in range(jobs)]
    in_flight: deque[tuple[bytes, list[Future[tuple[int, Verdict, str, int, bool]]]]] = deque()

    def settle(keep: int) -> bool:
        """Wait until at most so many pieces are in flight. Tell whether the proof is complete."""
        is_complete = False
        while len(in_flight) > keep:
            piece, futures = in_flight.popleft()
            # On Windows no signal ends a wait, so a long wait is made of short ones.
            while wait(futures, WAKE_SECONDS).not_done:
                pass
            statuses = [CheckStatus(*future.result()) for future in futures]
            _raise_first_fault(statuses)
            is_complete = statuses[0].is_complete
            if accepted:
                accepted(piece, statuses[0])
        return is_complete

    with ExitStack() as stack:
        threads = [stack.enter_context(ThreadPoolExecutor(1)) for _ in shares]
        for share in shares:
            stack.callback(share.stop)
        for piece in pieces:
            pairs = zip(threads, shares, strict=True)
            in_flight.append((piece, [thread.submit(share.take, piece) for thread, share in pairs]))
            if settle(keep=_PIECES_IN_FLIGHT if piece else 0) and not piece:
                break
        settle(keep=0)
        _raise_first_fault([CheckStatus(*shares[0].finish())])
    return ProvedFacets(*shares[0].result())


def _raise_first_fault(statuses: list[CheckStatus]) -> None:
    faults = [status for status in statuses if status.verdict != Verdict.ACCEPTED]
    if not faults:
        return
    first = min(faults)
    if not first.line:
        raise UnfinishedError(first.message)
    raise _ERRORS[first.verdict](f"line {first.line}: {first.message}")
