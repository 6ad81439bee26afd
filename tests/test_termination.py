from stab2.termination import (
    AdmmRound,
    AdmmStall,
    BoundStall,
    LiftingStall,
    TailingOff,
    TighteningStall,
)

RULE = TighteningStall(rounds=2, rounds_for_a_proof=4, negligible_share=0.1)


def falling(rounds, gain_per_round, start=10.0):
    return [start - gain_per_round * number for number in range(rounds)]


def bound_has_stalled(bounds, effort=1, has_time_limit=False, can_prove=False):
    return BoundStall().has_stalled(
        bounds,
        best_bound=bounds[-1],
        tolerance=1e-4,
        effort=effort,
        has_time_limit=has_time_limit,
        can_prove=can_prove,
    )


def test_a_bound_stalls_after_many_rounds_with_little_gain():
    assert bound_has_stalled(falling(60, 1e-6))
    assert not bound_has_stalled(falling(59, 0))
    assert not bound_has_stalled(falling(60, 1e-3))


def test_a_level_that_can_be_proved_gets_longer():
    assert not bound_has_stalled(falling(300, 0), can_prove=True)
    assert not bound_has_stalled(falling(301, 1e-7), can_prove=True)
    assert bound_has_stalled(falling(301, 0), can_prove=True)


def test_under_a_time_limit_only_vain_effort_ends_a_bound():
    assert bound_has_stalled([10.0], effort=128)
    assert not bound_has_stalled(falling(1000, 0), effort=128, has_time_limit=True)
    assert bound_has_stalled([10.0], effort=1024, has_time_limit=True)


def test_a_matrix_stays_while_it_gains_or_is_unsolved():
    def has_stalled(bounds, value, has_pairs=True):
        return LiftingStall().has_stalled([value], bounds, incumbent=9, has_pairs=has_pairs)

    assert has_stalled(falling(4, 0), 10)
    assert not has_stalled(falling(4, 0), 10, has_pairs=False)
    assert not has_stalled(falling(4, 0.2), 10)
    assert not has_stalled(falling(19, 0), 9.2)
    assert has_stalled(falling(20, 0), 9.2)


def admm_has_stalled(residuals, bounds=None, other_work=10):
    """Each round costs one operation, and the incumbent has the value 9."""
    bounds = bounds or [10.0] * len(residuals)
    operations = range(1, len(residuals) + 1)
    return AdmmStall().has_stalled(
        list(map(AdmmRound, operations, residuals, bounds)),
        incumbent=9,
        tolerance=1e-4,
        interior_point_operations=other_work,
    )


def test_admm_stalls_if_its_rate_leaves_it_more_work_than_the_other_method_has():
    assert not admm_has_stalled([1e-1, 1e-2, 1e-3])
    assert admm_has_stalled([1e-1, 1e-2, 1e-3], other_work=3)
    assert admm_has_stalled([1e-1, 1e-2, 5e-3])


def test_admm_gets_a_part_of_the_other_methods_work_in_any_case():
    assert not admm_has_stalled([1e-1], other_work=1)
    assert not admm_has_stalled([1e-1] * 24, other_work=100)
    assert admm_has_stalled([1e-1] * 25, other_work=100)


def test_admm_stalls_on_a_small_residual_that_stands_still():
    assert admm_has_stalled([1e-9] * 3)
    assert not admm_has_stalled([1e-9, 1e-9, 0])


def test_a_bound_that_heads_for_the_incumbent_is_waited_for_but_not_for_ever():
    assert not admm_has_stalled([1e-1] * 9, falling(9, 0.09))
    assert admm_has_stalled([1e-1] * 9, falling(9, 0.01))
    assert admm_has_stalled([1e-1] * 10, falling(10, 0.09))


def test_a_node_gives_up_unless_its_gain_would_soon_close_it():
    def gives_up(values, bounds=None, is_cold_start=False):
        return TailingOff().gives_up(values, bounds or values, 9, is_cold_start)

    assert gives_up(falling(3, 0.1))
    assert not gives_up(falling(3, 0.2))
    assert not gives_up(falling(2, 0))
    assert not gives_up(falling(4, 0), is_cold_start=True)
    assert gives_up(falling(5, 0), is_cold_start=True)
    assert gives_up(falling(60, 0.0166))
    # Once the cuts suffice, it is the dual's gain that counts, and it gets longer.
    assert not gives_up([8.5] * 4, falling(4, 0.1))
    assert gives_up([8.5] * 4, falling(4, 0.01))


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
