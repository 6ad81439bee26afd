"""Giving up at a limit on the size or the time."""

from stab2.runtime.deadline import Deadline


class OutOfReach(Exception):
    """The search has met a limit. The message is the reason of an undecided answer."""


def check_time(deadline: Deadline) -> None:
    """Give up if the deadline has passed."""
    if deadline.has_passed():
        raise OutOfReach("the time limit was reached")
