from stab2.models.tightening.stalling import RecentGainRule

RULE = RecentGainRule(rounds=2, rounds_for_a_proof=4, negligible_share=0.1)


def test_the_first_rounds_never_count_as_a_stall():
    assert not RULE.has_stalled([], can_prove=False)
    assert not RULE.has_stalled([1, 1], can_prove=False)
    assert RULE.has_stalled([1, 1, 1], can_prove=False)


def test_the_recent_gain_is_compared_with_the_whole_gain():
    assert RULE.has_stalled([0, 95, 97, 100], can_prove=False)
    assert not RULE.has_stalled([90, 95, 97, 100], can_prove=False)


def test_a_loop_that_can_prove_its_level_waits_longer():
    assert not RULE.has_stalled([0, 5, 5, 5, 5], can_prove=True)
    assert RULE.has_stalled([0, 5, 5, 5, 5, 5], can_prove=True)
