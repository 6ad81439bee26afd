"""The three kinds of problem, and what sets each apart.

Other modules read these records instead of asking which problem they have. Only the checkers in
``proofs/`` keep their own account, since they import nothing that they check.
"""

from dataclasses import dataclass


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
    #: Whether users give the objective as a matrix Q, and not as a graph.
    is_given_as_matrix: bool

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

    @property
    def form(self) -> str:
        """The form of the problem's matrix: "cut" for entries ±1, and "boolean" for 0 and 1."""
        return "cut" if self.is_cut else "boolean"


STABLE_SET = Kind(
    name="stable",
    is_cut=False,
    is_linear=True,
    is_given_as_matrix=False,
    goal="alpha",
    latex_goal=r"\alpha(G)",
    solution_noun="stable set",
    solution_heading="stable set",
    default_level=2,
    has_other_hierarchies=True,
)

MAX_CUT = Kind(
    name="maxcut",
    is_cut=True,
    is_linear=False,
    is_given_as_matrix=False,
    goal="max cut",
    latex_goal=r"\operatorname{mc}(G)",
    solution_noun="solution",
    solution_heading="one side",
    default_level=3,
    has_other_hierarchies=False,
)

QUADRATIC = Kind(
    name="qubo",
    is_cut=False,
    is_linear=False,
    is_given_as_matrix=True,
    goal="{sense} xᵀQx",
    latex_goal=r"\{sense} x^\top Q x",
    solution_noun="solution",
    solution_heading="x is 1 at",
    default_level=2,
    has_other_hierarchies=False,
)

KINDS = {kind.name: kind for kind in (STABLE_SET, MAX_CUT, QUADRATIC)}
