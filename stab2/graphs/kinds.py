"""The kinds of problem, and what sets each apart.

Each kind has one record here, with the facts about its objective and the names of the methods that
suit it. Other modules read these records, and never compare a problem's name. Only the
checkers in ``proofs/`` keep their own account, since they import nothing that they check.

A *solution* is a 0/1 vector x: a stable set, one side of a cut, or the variables of a QUBO. An
Ising model is kept as the QUBO in which x_i = 1 stands for the spin +1, and x_i = 0 for -1.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # The command line reads the records without loading numpy.
    from stab2.runtime.arrays import Flags

#: The presolve step that turns a QUBO into a max-cut.
AS_MAX_CUT = "as max-cut"


@dataclass(frozen=True)
class Kind:
    """The facts about one kind of problem."""

    #: The value of ``Problem.kind``, of ``--problem``, and of the key "problem" in stored files.
    name: str

    # The objective.
    #: Whether a pair counts when its ends differ (x_i ≠ x_j), and not when both are 1. The matrix
    #: is then y yᵀ for y = 1 - 2x, and x and 1 - x are the same solution.
    is_cut: bool
    #: Whether the objective is a sum of vertex weights, with no term for a pair of vertices.
    is_linear: bool
    #: Whether users give the objective as a matrix or a list of terms, and not as a graph. The
    #: output then speaks of variables, and not of vertices.
    is_given_as_matrix: bool
    #: Whether the user's variables are spins, with the values -1 and +1 in place of 0 and 1.
    has_spins: bool

    # Words for output. "{sense}" stands for "min" or "max".
    #: What the best value is called.
    goal: str
    #: The same as a formula.
    latex_goal: str
    #: What a solution is called.
    solution_noun: str
    #: What stands before the vertices of a solution in a report.
    solution_heading: str

    # The relaxations.
    #: The first level that improves on the plain SDP.
    default_level: int
    #: Whether the compressed and the scaled hierarchy (CESH and SESH) exist.
    has_other_hierarchies: bool
    #: Whether rows for pairs of vertices and dense subgraphs can strengthen the relaxation.
    has_lifting: bool

    # The methods of a bound.
    #: The primal heuristic, as a key of ``HEURISTICS`` in bounds/heuristics.py.
    heuristic: str
    #: Whether solver/interior_point.py can solve the SDP without cuts.
    has_interior_point: bool
    #: Whether the last dual solution is worth improving; see bounds/polishing.py.
    polishes_dual: bool

    # The methods of branch and cut.
    #: The presolve steps in the order in which they are tried, as keys of ``PRESOLVE_STEPS`` in
    #: presolve/steps.py.
    presolve: tuple[str, ...]
    #: What to branch on, as a key of ``BRANCHING_STRATEGIES`` in search/branching.py.
    branching: str
    #: Whether small nodes gain more from new cuts than from further iterations of the solver.
    prefers_short_rounds: bool

    @property
    def form(self) -> str:
        """The form of the problem's matrix: "cut" for entries ±1, and "boolean" for 0 and 1."""
        return "cut" if self.is_cut else "boolean"

    @property
    def is_nonnegative(self) -> bool:
        """Whether the matrix of a solution has no negative entry."""
        return not self.is_cut

    @property
    def name_of_variables(self) -> str:
        """What output calls the things that the rows of X stand for."""
        return "variables" if self.is_given_as_matrix else "vertices"

    def name_of_hierarchy(self, hierarchy: str) -> str:
        """Return what output calls a hierarchy. A QUBO has only one, which needs no name."""
        return "SDP" if self.is_given_as_matrix else hierarchy.upper()

    def counting_pairs(self, first: Flags, second: Flags) -> Flags:
        """Return which pairs add their coefficient to the objective, given x at their two ends."""
        return first ^ second if self.is_cut else first & second

    def normalised(self, x: Flags) -> Flags:
        """Return the same solution in its standard form. Of a cut, that is the side without 0."""
        return x ^ x[:1] if self.is_cut else x


def with_sense(goal: str, minimize: bool) -> str:
    """Return a kind's `goal` or `latex_goal`, with "min" or "max" filled in."""
    return goal.replace("{sense}", "min" if minimize else "max")


STABLE_SET = Kind(
    name="stable",
    is_cut=False,
    is_linear=True,
    is_given_as_matrix=False,
    has_spins=False,
    goal="alpha",
    latex_goal=r"\alpha(G)",
    solution_noun="stable set",
    solution_heading="stable set",
    default_level=2,
    has_other_hierarchies=True,
    has_lifting=True,
    heuristic="greedy rounding",
    has_interior_point=True,
    polishes_dual=False,
    presolve=(
        "cliques",
        "cheap elimination",
        "reductions",
        "weightless vertices",
        "crown",
        "components",
        "elimination",
    ),
    branching="linked undecided vertex",
    prefers_short_rounds=False,
)

MAX_CUT = Kind(
    name="maxcut",
    is_cut=True,
    is_linear=False,
    is_given_as_matrix=False,
    has_spins=False,
    goal="max cut",
    latex_goal=r"\operatorname{mc}(G)",
    solution_noun="solution",
    solution_heading="one side",
    default_level=3,
    has_other_hierarchies=False,
    has_lifting=False,
    heuristic="hyperplane rounding",
    has_interior_point=True,
    polishes_dual=True,
    presolve=("cheap elimination", "reductions", "blocks", "components", "elimination"),
    branching="important undecided pair",
    prefers_short_rounds=True,
)

QUADRATIC = Kind(
    name="qubo",
    is_cut=False,
    is_linear=False,
    is_given_as_matrix=True,
    has_spins=False,
    goal="{sense} xᵀQx",
    latex_goal=r"\{sense} x^\top Q x",
    solution_noun="solution",
    solution_heading="x is 1 at",
    default_level=2,
    has_other_hierarchies=False,
    has_lifting=True,
    heuristic="gaussian rounding",
    has_interior_point=False,
    polishes_dual=False,
    presolve=("cheap elimination", "components", AS_MAX_CUT, "elimination"),
    branching="linked undecided vertex",
    prefers_short_rounds=False,
)

ISING_MODEL = replace(
    QUADRATIC,
    name="ising",
    has_spins=True,
    goal="{sense} energy",
    latex_goal=r"\{sense} E(s)",
    solution_heading="s is +1 at",
)

KINDS = {kind.name: kind for kind in (STABLE_SET, MAX_CUT, QUADRATIC, ISING_MODEL)}
