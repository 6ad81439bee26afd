import pytest

from stab2.runtime.save_timer import SaveSettings, SaveTimer


def save(timer, clock, seconds=0):
    with timer.saving():
        clock.advance(seconds)


def test_the_first_save_is_due_after_the_first_pause(clock):
    clock.advance(100)
    timer = SaveTimer(SaveSettings(first_pause=2), read_time=clock)
    clock.advance(1.5)
    assert not timer.is_due()
    clock.advance(0.5)
    assert timer.is_due()
    assert not timer.is_due(least_pause=3)


@pytest.mark.parametrize(
    ("first", "usual", "pauses"),
    [(1, 5, [1, 2, 4, 5, 5]), (5, 5, [5, 5, 5]), (30, 5, [30, 5, 5]), (0, 5, [0, 0, 0])],
)
def test_the_pauses_go_from_the_first_to_the_usual(clock, first, usual, pauses):
    timer = SaveTimer(SaveSettings(first_pause=first, usual_pause=usual), read_time=clock)
    for pause in pauses:
        assert timer.pause == pause
        save(timer, clock)


def test_a_slow_save_lengthens_only_the_next_pause(clock):
    settings = SaveSettings(first_pause=1, usual_pause=1, work_per_save=10)
    timer = SaveTimer(settings, read_time=clock)
    save(timer, clock, seconds=3)
    assert (timer.cost, timer.pause) == (3, 30)
    clock.advance(29)
    assert not timer.is_due()
    clock.advance(1)
    assert timer.is_due()
    save(timer, clock)
    assert timer.pause == 1


@pytest.mark.parametrize("error", [OSError, KeyboardInterrupt])
def test_a_failing_save_is_passed_on_and_not_repeated_at_once(clock, error):
    timer = SaveTimer(SaveSettings(), read_time=clock)
    with pytest.raises(error), timer.saving():
        clock.advance(2)
        raise error
    assert timer.cost == 2
    assert not timer.is_due()


def test_the_clock_of_time_limits_does_not_apply_by_default(clock):
    timer = SaveTimer(SaveSettings(first_pause=1000))
    clock.advance(2000)
    assert not timer.is_due()
