"""Finding a dual that can be rounded, also for an inequality that is tight.

Each point of the level at which the inequality is tight restricts all duals. Only cuts that are
tight there can have a multiplier, and the dual's matrix vanishes on the range of that point's Y. So
every dual lies on a *face*: it uses only some cuts, and its matrix is V R Vᵀ for some basis V.

The tight stable sets give a first face. On it an SDP maximises the *room*, which is the least of
the multipliers and of the eigenvalues of R. If that is positive, the dual can be rounded. If it is
zero, the SDP's primal solution shows a smaller face, and the step is repeated there. This is known
as facial reduction.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from stab2.implication.cone import scaled_to_floats, scaled_to_length_one
from stab2.implication.path_following import ConicProblem, Iterate, follow_path
from stab2.implication.proof import LevelDual
from stab2.implication.question import Question
from stab2.implication.rounding import rounded_dual
from stab2.implication.subspaces import complement, smaller_bases
from stab2.runtime.arrays import Integers
from stab2.runtime.deadline import Deadline

# Less room than this cannot be told from none.
_LEAST_ROOM = 1e-13
# If the room, or the error in the dual's equation, stays beyond this, then a face has no dual.
_TOLERANCE = 1e-7
# A cut or a direction is given up if its primal value is this many times its dual value.
_DOMINANCE = 1000
# A multiplier of an LP's solution below this counts as zero.
_LP_ZERO = 1e-9


class Face(NamedTuple):
    """The cuts that may have a multiplier, and the basis V of the range of the matrix."""

    cuts: sparse.csr_array
    basis: Integers


def linear_dual(question: Question, cuts: sparse.csr_array, deadline: Deadline) -> LevelDual | None:
    """Return a dual that has few of these cuts and no matrix, if an LP finds one."""
    if not cuts.shape[0] or deadline.has_passed():
        return None
    target, _ = scaled_to_floats(question.target)
    solution = linprog(
        abs(cuts).sum(axis=1),
        A_eq=cuts.T,
        b_eq=target,
        method="highs-ds",
        options={"time_limit": max(deadline.remaining(), 0)},
    )
    if not solution.success or solution.x.max() <= _LP_ZERO:
        return None
    used = np.flatnonzero(solution.x > _LP_ZERO)
    no_basis = np.zeros((question.cone.order, 0), dtype=np.int64)
    return rounded_dual(question, cuts[used], solution.x[used], no_basis, np.zeros((0, 0)))


def semidefinite_duals(
    question: Question,
    cuts: sparse.csr_array,
    tight_sum: Integers,
    most_solves: int,
    deadline: Deadline,
) -> Iterator[LevelDual]:
    """Yield exact duals that use these cuts, and that have yet to be checked.

    ``tight_sum`` is a sum of points of stable sets at which the inequality is tight.
    """
    basis = complement(question.cone.matrix(tight_sum))
    if basis is None:
        return
    faces = [Face(cuts[np.flatnonzero(cuts @ tight_sum == 0)], basis)]
    for _ in range(most_solves):
        if not faces:
            return
        face = faces.pop()
        if face.cuts.shape[0] + face.basis.shape[1] == 0:
            continue
        search = _RoomSearch(question, face)
        best = search.solve(deadline)
        if best.bound > _LEAST_ROOM and (dual := search.rounded(best)) is not None:
            yield dual
        if best.value > -_TOLERANCE and best.residual < _TOLERANCE:
            faces += reversed(search.smaller_faces(best))


class _RoomSearch:
    """The SDP that maximises the room on one face."""

    def __init__(self, question: Question, face: Face) -> None:
        self._question = question
        self._face = face
        rows, self._lengths = scaled_to_length_one(face.cuts)
        self._Q, self._triangle = np.linalg.qr(face.basis.astype(float))
        # With this unit, a dual of the value λ has λ more in each multiplier and each eigenvalue.
        unit = rows.sum(axis=0) + question.cone.row_of_matrix(self._Q @ self._Q.T)
        objective, _ = scaled_to_floats(question.target)
        self._problem = ConicProblem(question.cone, objective, unit, rows, self._Q)

    def solve(self, deadline: Deadline) -> Iterate:
        """Return an iterate that shows the room to be positive or negative, or else the best."""
        iterates = []
        for iterate in follow_path(self._problem, deadline):
            has_room = iterate.bound > max(iterate.gap, 1e6 * iterate.residual, _LEAST_ROOM)
            if has_room or iterate.value < -_TOLERANCE:
                return iterate
            iterates.append(iterate)
        return min(iterates, key=lambda iterate: max(iterate.gap, iterate.residual))

    def rounded(self, at: Iterate) -> LevelDual | None:
        """Return an exact dual near an iterate that has room."""
        y = (at.y + at.bound) / self._lengths
        inverse = np.linalg.inv(self._triangle)
        R = inverse @ (at.Z + at.bound * np.eye(len(at.Z))) @ inverse.T
        return rounded_dual(self._question, self._face.cuts, y, self._face.basis, R)

    def smaller_faces(self, at: Iterate) -> list[Face]:
        """Guess the face on which all duals lie, from an optimum without room, best first."""
        cuts = self._face.cuts[np.flatnonzero(at.slacks < _DOMINANCE * at.y)]
        eigenvalues, vectors = np.linalg.eigh(at.S)
        dual_values = (vectors * (at.Z @ vectors)).sum(axis=0)
        unwanted = self._Q @ vectors[:, eigenvalues > _DOMINANCE * np.abs(dual_values)]
        if unwanted.size:
            return [Face(cuts, basis) for basis in smaller_bases(self._face.basis, unwanted)]
        if cuts.shape[0] < self._face.cuts.shape[0]:
            return [Face(cuts, self._face.basis)]
        return []
