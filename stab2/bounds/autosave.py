"""Handing out the best proof so far while a run goes on, however long its rounds are."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from operator import is_

from stab2.bounds.aggregate import AggregateBound
from stab2.errors import warn_caller
from stab2.proofs.certificate import Certificate
from stab2.runtime.clock import Clock
from stab2.runtime.files import describe
from stab2.runtime.save_timer import SaveSettings, SaveTimer
from stab2.solver.dual import Dual


class AutosaveTimer(SaveTimer):
    """A timer for saves whose failure must not end the run."""

    _has_warned = False

    @contextmanager
    def saving(self) -> Iterator[None]:
        """Time the block as a save. If it fails, the run goes on, with one warning in all."""
        try:
            with super().saving():
                yield
        except Exception as error:
            if not self._has_warned:
                cause = describe(error) if isinstance(error, OSError) else repr(error)
                warn_caller(f"the proof so far is not saved: {cause}")
            self._has_warned = True


@contextmanager
def autosaving(
    aggregate: AggregateBound,
    save: Callable[[Certificate], None] | None,
    clock: Clock,
    settings: SaveSettings,
) -> Iterator[None]:
    """Call ``save`` from a thread when the proof has improved, and never after the block."""
    if save is None:
        yield
        return
    ended = threading.Event()

    def keep_saving() -> None:
        timer = AutosaveTimer(settings)
        saved_duals = None
        while not ended.wait(timer.pause):
            with timer.saving():
                duals = aggregate.best_duals
                is_new = saved_duals is None or not all(map(is_, duals, saved_duals))
                # The time limit leaves room for one slow certificate, which has to be the last.
                is_slow = any(isinstance(dual, Dual) for dual in duals)
                is_too_late = is_slow and clock.left_after_reserve() < clock.reserve
                if is_new and not is_too_late:
                    save(aggregate.certificate())
                    saved_duals = duals

    thread = threading.Thread(target=keep_saving)
    try:
        thread.start()
        yield
    finally:
        ended.set()
        thread.join()
