"""The tuning parameters of `stab2.tighten`.

An *accuracy* is the relative error that the solver is asked to reach, so a smaller one is finer.
"""

from dataclasses import dataclass, field

from stab2.termination import TighteningStall


@dataclass(frozen=True)
class TightenSettings:
    """How many cuts a round adds and drops, how accurately it solves, and when the loop ends."""

    # Adding and dropping cuts.
    #: The most cuts that a round adds for each row of X. More would only slow the solver.
    cuts_per_row: int = 8
    #: Cuts that a round may add on top of those, however small X is.
    extra_cuts: int = 50
    #: Cuts that are sought for each one that can be added, so that there is a choice.
    candidates_per_cut: int = 2
    #: A cut counts as slack if its slack exceeds this multiple of the accuracy. One with less may
    #: be tight at the optimum.
    slack_in_accuracies: float = 10
    #: After this many rounds without a better value no cut is dropped, so the loop cannot cycle.
    rounds_of_dropping: int = 3

    # The accuracy of SCS, for which rough solves are much cheaper than accurate ones.
    #: After cuts are added, the accuracy is at most the greatest depth of a cut divided by this.
    finer_than_depth: float = 20
    #: After a round that finds no cut, the accuracy is divided by this.
    finer_than_before: float = 10
    #: Pairs of a share of the time limit, and the roughest accuracy that is allowed once that share
    #: has passed. A value at the first accuracy can be off in its third digit, so the time limit
    #: should not end the loop there.
    roughest_accuracies: tuple[tuple[float, float], ...] = ((0.0, 1e-3), (0.6, 1e-4), (0.8, 1e-5))
    #: Matrices up to this order start at the last of those accuracies, since solves are cheap.
    small_order: int = 25
    #: There is a warning if the last solve was rougher than this, unless the user asked for that.
    warning_accuracy: float = 1e-4

    # Termination.
    #: No solve starts if less time is left than the last one took, but at most this share of the
    #: time limit is given up in that way.
    most_unused_time_share: float = 0.05
    #: When a loop without a time limit gives up.
    stall_rule: TighteningStall = field(default_factory=TighteningStall)


DEFAULT_SETTINGS = TightenSettings()
