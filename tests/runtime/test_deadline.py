from math import inf

import pytest

from stab2.runtime.deadline import NEVER, Deadline, now, using_time_source


def test_a_deadline_passes_at_its_very_moment(clock):
    clock.advance(100)
    deadline = Deadline.after(8)
    clock.advance(7)
    assert (deadline.remaining(), deadline.has_passed()) == (1, False)
    clock.advance(1)
    assert (deadline.remaining(), deadline.has_passed()) == (0, True)
    clock.advance(2)
    assert deadline.remaining() == -2


def test_no_time_is_not_the_same_as_no_limit(clock):
    assert Deadline.after(0).has_passed()
    assert Deadline.after(None) == Deadline.after(inf) == NEVER.halfway() == NEVER
    clock.advance(1e300)
    assert (NEVER.remaining(), NEVER.has_passed()) == (inf, False)


def test_halfway_counts_from_now_and_revives_no_deadline(clock):
    deadline = Deadline.after(10)
    clock.advance(4)
    assert deadline.halfway().remaining() == 3
    clock.advance(8)
    assert deadline.halfway().has_passed()


def test_the_smaller_deadline_is_the_earlier(clock):
    assert min(NEVER, Deadline.after(5), Deadline.after(2)).remaining() == 2


def test_the_time_source_is_put_back_after_an_error(clock):
    clock.advance(3)
    with pytest.raises(ZeroDivisionError), using_time_source(lambda: 50.0):
        assert now() == 50
        raise ZeroDivisionError
    assert now() == 3
