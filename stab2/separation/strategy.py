"""Which separators run, in which order, and with how much work.

The separators form three stages of rising cost:

1. The *cheap* stage costs about as much as the solver does in a round. It scans all subsets of the
   low orders, searches locally for facets of the higher ones, and checks the listed subsets.
2. The *guessing* stage projects promising subsets on their polytopes. It finds cuts that local
   search has missed, or for which there is no table.
3. The *exhaustive* stage examines every subset. Only this stage can prove that X meets the level.

`SeparationStrategy._register_separators` puts each separator into its stages, and is the place to
add another. Only dense subgraphs stand outside it, since their effort depends on the other cuts.
`SeparationStrategy._escalate` runs the stages, and goes on to a later one only if there are too few
cuts. The callers differ in how few that is: see `find`, `find_for_tighten` and `find_for_separate`.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import NamedTuple

import numpy as np

from stab2.graphs.subsets import count_representatives, representatives
from stab2.polytope.tables.catalogue import PROJECTION, TRACE
from stab2.polytope.tables.table import LARGEST_LISTED_ORDER
from stab2.runtime.arrays import Flags, Floats, Integers
from stab2.runtime.clock import Clock
from stab2.separation.cuts import Cuts
from stab2.separation.dense_subgraphs import DenseSubgraphs
from stab2.separation.facet_scan import LARGEST_SCANNED_ORDER, FacetScan, ListedScan, scan_cost
from stab2.separation.families import ALL_BOOLEAN, Families
from stab2.separation.interface import (
    InequalitySearch,
    SeparationRequest,
    SeparationResult,
    Separator,
    find_with,
    iteration_cost,
)
from stab2.separation.local_search import LocalSearch
from stab2.separation.nearest_point import Polytopes, Projection
from stab2.separation.promising_subsets import promising_subsets
from stab2.separation.settings import DEFAULT_SETTINGS, SeparationSettings
from stab2.separation.trace import TraceScan


class _Stages(NamedTuple):
    """The separators of each stage, in the order in which they run."""

    cheap: list[Separator]
    guessing: list[Separator]
    exhaustive: list[Separator]


@dataclass(frozen=True)
class _AllPlacements:
    """The exhaustive search for one of a user's inequalities, as a `Separator`."""

    search: InequalitySearch

    def find(self, X: Floats, request: SeparationRequest, clock: Clock) -> SeparationResult:
        return self.search.find_exhaustively(X, request, clock)


@dataclass(frozen=True)
class _Escalation:
    """When each stage runs. A limit of 0 means never, and a limit of infinity means always."""

    #: The guessing stage runs if there are fewer cuts than this.
    guess_below: float = 0
    #: The exhaustive stage runs if there are still fewer cuts than this.
    exhaust_below: float = 0
    #: If there are no cuts by then, the request's ``most_operations`` is raised to this.
    operations_without_cuts: float = 0
    #: Whether the cheap stage is left out.
    skips_cheap_stage: bool = False
    #: Whether the guesses start from the cuts of the cheap stage, and not from the request's hints.
    guesses_from_cheap_cuts: bool = False
    #: Returns those of a stage's cuts that are of use to the caller. Only they count.
    keep: Callable[[Cuts], Cuts] = lambda cuts: cuts


class StagedResult(NamedTuple):
    """The cuts of the cheap stage, those of the later ones, and whether no subset was left out."""

    cheap_cuts: Cuts
    later_cuts: Cuts
    is_complete: bool

    @property
    def cuts(self) -> Cuts:
        """The cuts of all stages."""
        return Cuts.join([self.cheap_cuts, self.later_cuts])


class SeparationStrategy:
    """Separates the exact subgraph constraints of a level, and those of some listed subsets.

    Parameters
    ----------
    adjacency : ndarray
        The graph. X is zero on its edges.
    level : int
        All subsets of this order are constrained.
    listed : sequence of ndarray
        Further subsets that are constrained, in batches with one subset to a row.
    orbits : ndarray
        The orbit of each vertex under automorphisms that keep X.
    random : numpy.random.Generator
        The source of all random choices.
    scaled : bool
        Whether the polytope is SSTAB², and not STAB².
    families : Families
        The form of X, and the orbits of facets that may be used.
    dense_subgraphs : bool
        Whether the cheap stage also searches among large subgraphs. Nothing can then be proved.
        Their cuts are for 0/1 variables, so this must be false in the form "cut".
    guessing : bool
        Whether there is a guessing stage.
    prefer_facets : bool
        Whether the exhaustive stage scans the level's facets whenever they can be listed, even
        where it would otherwise project.
    own : sequence of InequalitySearch
        The searches for a user's own inequalities, which run beside those for the ``families``.

    Attributes
    ----------
    scaled : bool
    budget : float
        The operations that a round may cost at the usual effort.
    proof_cost : float
        The estimated operations of the exhaustive stage, or infinity if it can prove nothing. The
        estimate does not depend on ``prefer_facets``.
    """

    def __init__(
        self,
        adjacency: Flags,
        level: int,
        listed: Sequence[Integers],
        orbits: Integers,
        random: np.random.Generator,
        *,
        scaled: bool = False,
        families: Families = ALL_BOOLEAN,
        dense_subgraphs: bool = False,
        guessing: bool = True,
        prefer_facets: bool = False,
        own: Sequence[InequalitySearch] = (),
        settings: SeparationSettings = DEFAULT_SETTINGS,
    ) -> None:
        self.scaled = scaled
        self._level = level
        self._orbits = orbits
        self._random = random
        self._families = families
        self._own = own
        self._settings = settings
        self.budget = round_budget(len(adjacency), settings)

        # Subsets above the largest scanned order have too many facets, and are projected instead.
        self._largest_scanned = families.matrix_order(LARGEST_SCANNED_ORDER)
        self._projects_level = level > self._largest_scanned and PROJECTION in families
        self._can_list_facets = families.table_order(level) <= LARGEST_LISTED_ORDER
        self._large_listed = [batch for batch in listed if batch.shape[1] > self._largest_scanned]
        self._polytopes = Polytopes(adjacency, families.form, settings=settings.projection)
        self._polytopes.check_sizes(self._large_listed)

        self._stages = self._register_separators(
            listed, guessing=guessing, prefer_facets=prefer_facets
        )
        self._own_proof_cost = sum(search.proof_cost for search in own)
        self.proof_cost = self._estimate_proof_cost() + self._own_proof_cost

        # Dense subgraphs stand outside the stages, because their effort depends on the other cuts.
        self._dense: DenseSubgraphs | None = None
        self._dense_share = 1.0
        if dense_subgraphs:
            self._dense = DenseSubgraphs(adjacency, self.budget, random, settings)

    def _register_separators(
        self, listed: Sequence[Integers], *, guessing: bool, prefer_facets: bool
    ) -> _Stages:
        """Create the separators, and put each into its stages. Add a new separator here.

        A heuristic belongs in ``cheap`` if it keeps to ``self.budget``, and otherwise in
        ``guesses``, which the nodes of a search do without. A separator in ``exhaustive`` has to
        return complete results, or else no level can be proved solved. If it is expensive, add its
        cost to `_estimate_proof_cost`.
        """
        families = self._families
        settings = self._settings
        scanned_order = self._largest_order_within_budget()

        low_order_scan = FacetScan(families, scanned_order, self._orbits)
        listed_scan = ListedScan(families, listed, settings)
        other_scans: list[Separator] = [listed_scan]
        if self.scaled and TRACE in families:
            other_scans.append(TraceScan(self._level, [*listed_scan.faces, *self._large_listed]))
        local_search = LocalSearch(
            families,
            order=self._level,
            scanned_order=scanned_order,
            operations=settings.local_search_share * self.budget,
            random=self._random,
            settings=settings.local_search,
        )

        cheap: list[Separator] = [low_order_scan, *other_scans, local_search]
        cheap.append(Projection(self._polytopes, self._shuffled_large_subsets))
        cheap += self._own

        guesses: list[Separator] = []
        if guessing and self._projects_level:
            guesses.append(Projection(self._polytopes, self._guessed_subsets))

        exhaustive: list[Separator]
        if self._can_list_facets and (prefer_facets or not self._projects_level):
            exhaustive = [FacetScan(families, self._level, self._orbits), *other_scans]
        elif self._projects_level:
            whole_level = Projection(self._polytopes, lambda *_: self._all_subsets())
            exhaustive = [low_order_scan, *other_scans, whole_level]
        else:
            # With neither a table nor projection, only local search is left. It proves nothing.
            exhaustive = [local_search]
        exhaustive.append(Projection(self._polytopes, lambda *_: self._large_listed))
        exhaustive += map(_AllPlacements, self._own)

        return _Stages(cheap, guesses, exhaustive)

    @property
    def can_prove(self) -> bool:
        """Whether the exhaustive stage is affordable, and covers all cuts that rounds can find."""
        if self._dense is not None:
            return False
        if self._level <= self._settings.always_proved_level:
            return self._own_proof_cost <= self._settings.most_proof_operations
        return self.proof_cost <= self._settings.most_proof_operations

    @property
    def can_prove_quickly(self) -> bool:
        """Whether the exhaustive stage takes only a moment."""
        return self.proof_cost <= self._settings.quick_proof_operations

    def find(self, X: Floats, request: SeparationRequest, clock: Clock) -> SeparationResult:
        """Return the cuts for one round of stab2's own solver, without the exhaustive stage.

        That solver's iterates always violate the level a little. So its loop runs the exhaustive
        stage on another point, with `find_exhaustively`.
        """
        escalation = _Escalation(guess_below=self._settings.enough_cuts_share * request.most)
        found = self._escalate(X, request, clock, escalation)
        return SeparationResult(found.cuts, found.is_complete)

    def find_exhaustively(
        self, X: Floats, request: SeparationRequest, clock: Clock
    ) -> SeparationResult:
        """Run the exhaustive stage alone."""
        return find_with(self._stages.exhaustive, X, request, clock)

    def find_for_tighten(
        self,
        X: Floats,
        request: SeparationRequest,
        clock: Clock,
        *,
        wanted: int,
        keep: Callable[[Cuts], Cuts],
        may_be_last: bool,
    ) -> SeparationResult:
        """Return the cuts for a round of `tighten`, which can add ``wanted`` cuts.

        ``keep`` returns those of some cuts that the problem does not have yet, each once. If the
        round ``may_be_last`` and finds no cut, the exhaustive stage tries to prove the level.
        """
        request = replace(request, most_operations=self._settings.quick_proof_operations)
        exhaust_below = 0.0
        proof_operations = 0
        if self._can_list_facets and self.can_prove_quickly:
            exhaust_below = self._settings.scarce_cuts_share * wanted
        if may_be_last and self.can_prove:
            exhaust_below = max(exhaust_below, 1)
            proof_operations = self._settings.most_proof_operations
        # Cuts from projection need not be facets, so they are the last resort.
        guess_below = 0 if self._can_list_facets else 1
        escalation = _Escalation(
            guess_below=guess_below,
            exhaust_below=exhaust_below,
            operations_without_cuts=proof_operations,
            keep=keep,
        )
        found = self._escalate(X, request, clock, escalation)
        # Two stages may have found the same cut.
        return SeparationResult(keep(found.cuts), found.is_complete)

    def find_for_separate(
        self, X: Floats, request: SeparationRequest, clock: Clock, *, wanted: int, exhaustive: bool
    ) -> StagedResult:
        """Return the cuts for a call of `separate`, whose user asks for ``wanted`` cuts."""
        if exhaustive:
            # A scan of all facets finds whatever the cheap stage could.
            escalation = _Escalation(exhaust_below=inf, skips_cheap_stage=self._can_list_facets)
        else:
            escalation = _Escalation(guess_below=wanted, guesses_from_cheap_cuts=True)
        return self._escalate(X, request, clock, escalation)

    def _escalate(
        self, X: Floats, request: SeparationRequest, clock: Clock, escalation: _Escalation
    ) -> StagedResult:
        """Run the stages in the order of their cost, for as long as there are too few cuts."""
        cheap_cuts = Cuts.empty()
        later_cuts = Cuts.empty()
        is_complete = False

        if not escalation.skips_cheap_stage:
            cheap_cuts = escalation.keep(self._run_cheap_stage(X, request, clock))

        if len(cheap_cuts) < escalation.guess_below:
            if escalation.guesses_from_cheap_cuts:
                request = replace(request, hints=cheap_cuts)
            guessed = find_with(self._stages.guessing, X, request, clock)
            later_cuts = escalation.keep(guessed.cuts)

        count = len(cheap_cuts) + len(later_cuts)
        if count < escalation.exhaust_below:
            if count == 0 and escalation.operations_without_cuts:
                request = replace(request, most_operations=escalation.operations_without_cuts)
            cuts, is_complete = self.find_exhaustively(X, request, clock)
            later_cuts = Cuts.join([later_cuts, escalation.keep(cuts)])

        return StagedResult(cheap_cuts, later_cuts, is_complete)

    def _run_cheap_stage(self, X: Floats, request: SeparationRequest, clock: Clock) -> Cuts:
        """Return the cuts of the cheap separators, and then those of dense subgraphs."""
        cuts = find_with(self._stages.cheap, X, request, clock).cuts
        if self._dense is None:
            return cuts
        dense_request = replace(request, effort=request.effort * self._dense_share)
        dense_cuts = self._dense.find(X, dense_request, clock).cuts

        # The share of dense subgraphs doubles if they cut deeper than the rest, and halves if the
        # rest cuts deeper.
        dense_depth = _greatest_depth(dense_cuts, X, request.height)
        other_depth = _greatest_depth(cuts, X, request.height)
        share = self._dense_share * 2.0 ** np.sign(dense_depth - other_depth)
        self._dense_share = np.clip(share, self._settings.least_dense_share, 1)
        return Cuts.join([cuts, dense_cuts])

    def _largest_order_within_budget(self) -> int:
        """Return the order up to which every round scans all subsets."""
        # The tables up to k = 2 are scanned at any cost.
        order = min(self._level, self._families.matrix_order(2))
        while order < min(self._level, self._largest_scanned):
            if scan_cost(self._families, self._orbits, order + 1) > self.budget:
                break
            order += 1
        return order

    def _estimate_proof_cost(self) -> float:
        if self._projects_level:
            subsets = count_representatives(self._orbits, self._level)
            return subsets * self._polytopes.cost(self._level)
        if self._can_list_facets:
            orders = range(self._level + 1)
            return max(scan_cost(self._families, self._orbits, order) for order in orders)
        return inf

    def _all_subsets(self) -> Iterable[Integers]:
        """Return the subsets of the level, up to the automorphisms."""
        return representatives(self._orbits, self._level)

    def _shuffled_large_subsets(self, X: Floats, request: SeparationRequest) -> list[Integers]:
        """Return the listed subsets that are projected, in a random order.

        Projection stops when it has enough cuts, so a fixed order would never reach the last ones.
        """
        batch_order = self._random.permutation(len(self._large_listed))
        return [self._random.permutation(self._large_listed[index]) for index in batch_order]

    def _guessed_subsets(self, X: Floats, request: SeparationRequest) -> Iterable[Integers]:
        """Return promising subsets of the level, or all of them if that costs little more."""
        settings = self._settings
        operations = request.effort * self.budget
        limit = max(settings.budgets_for_all_subsets * operations, settings.negligible_operations)
        if self.proof_cost <= limit:
            return self._all_subsets()
        subsets = promising_subsets(
            X,
            self._polytopes,
            hints=request.hints,
            order=self._level,
            operations=operations,
            random=self._random,
        )
        return [subsets]


def round_budget(n: int, settings: SeparationSettings) -> float:
    """Return the operations that a round may cost at the usual effort, for a matrix of order n."""
    return settings.iterations_per_round * iteration_cost(n) + settings.round_overhead


def _greatest_depth(cuts: Cuts, X: Floats, height: float) -> float:
    """Return the distance of X from the deepest of the cuts, or 0 if it violates none."""
    depths = cuts.violations(X, height) / np.maximum(cuts.norms(), 1)
    return float(depths.max(initial=0))
