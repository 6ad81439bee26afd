"""Handing out the best proof so far while a run goes on, however long its rounds are."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from operator import is_

from stab2.bounds.aggregate import AggregateBound
from stab2.errors import warn_caller
from stab2.proofs.certificate import Certificate
from stab2.runtime.files import describe
from stab2.solver.dual import Dual

# The pauses double from the first to the usual one.
_FIRST_PAUSE_SECONDS = 1.0
_USUAL_PAUSE_SECONDS = 10.0
# On large graphs saving takes seconds, and then the pauses grow with it.
_WORK_PER_SAVING = 5


class Saver:
    """Knows the ``cost`` of the last saving, in seconds, and so the `pause` before the next."""

    def __init__(self) -> None:
        self.cost, self._pause, self._has_warned = 0.0, _FIRST_PAUSE_SECONDS, False

    @property
    def pause(self) -> float:
        """The seconds to wait."""
        return max(self._pause, _WORK_PER_SAVING * self.cost)

    @contextmanager
    def saving(self) -> Iterator[None]:
        """Time a block. If it fails, the run goes on, with one warning."""
        start = time.monotonic()
        try:
            yield
        except Exception as error:
            if not self._has_warned:
                cause = describe(error) if isinstance(error, OSError) else repr(error)
                warn_caller(f"the proof so far is not saved: {cause}")
            self._has_warned = True
        self.cost = time.monotonic() - start
        self._pause = min(2 * self._pause, _USUAL_PAUSE_SECONDS)


@contextmanager
def autosaving(tally: AggregateBound, save: Callable[[Certificate], None] | None) -> Iterator[None]:
    """Call ``save`` from a thread when the proof has improved, and never after the block."""
    if save is None:
        yield
        return
    ended = threading.Event()
    thread = threading.Thread(target=_keep_saving, args=(tally, save, ended))
    try:
        thread.start()
        yield
    finally:
        ended.set()
        thread.join()


def _keep_saving(
    tally: AggregateBound, save: Callable[[Certificate], None], ended: threading.Event
) -> None:
    saver = Saver()
    saved: list[object] | None = None
    while not ended.wait(saver.pause):
        with saver.saving():
            best, clock = tally.proofs, tally.clock
            # The time limit leaves room for one certificate, and the last has to be that one.
            is_dear = any(isinstance(proof, Dual) for proof in best)
            is_late = is_dear and clock.left_after_reserve() < clock.reserve
            if not is_late and (saved is None or not all(map(is_, best, saved))):
                save(tally.certificate())
                saved = [*best]
