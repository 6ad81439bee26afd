"""Every claim by name, and running its check. The package's docstring defines the notation."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Literal, NamedTuple

from stab2.display.tables import Cell, TableList, escaped, formula, html_table
from stab2.errors import InputError, SolverError, VerificationError
from stab2.theory import exhaustive, facets, numerical, sampled
from stab2.theory.outcome import Effort, Evidence, Inconclusive, checked_effort

Method = Literal["proved", "exhausted", "sampled", "refuted"]

# A letter with subscripts or superscripts in a statement, such as z_J^E or T_{n+1}.
_INDEXED_LETTER = re.compile(r"(\w(?:[_^](?:\{[\w+]+\}|\w))+)")


@dataclass(frozen=True)
class Verdict:
    """The result of checking one claim.

    Attributes
    ----------
    claim, statement : str
        The claim's name, and what it says.
    passed : bool
        Whether the check came out as it should.
    method : {"proved", "exhausted", "sampled", "refuted"}
        How the claim was checked. "proved" is an exact proof, "exhausted" an exact check of all
        graphs up to a size, and "sampled" a test on random examples. "refuted" marks a variant that
        is false on purpose, and passes if it is refuted.
    detail : str
        What the check covered, or why it could not be run.
    counterexample : str or None
        The example that refutes the claim, if one was found.
    """

    claim: str
    statement: str
    passed: bool
    method: Method
    detail: str
    counterexample: str | None


class _Verdicts(TableList[Verdict]):
    """A list of verdicts, which a notebook shows as a table."""

    def _table(self, truncation_note: str) -> str:
        rows: list[list[str | Cell]] = []
        for verdict in self:
            detail = verdict.detail
            if verdict.counterexample is not None:
                detail += f". Counterexample: {verdict.counterexample}"
            statement = _typeset(verdict.statement)
            rows.append([verdict.claim, statement, _outcome(verdict), verdict.method, detail])
        headings = ["claim", "statement", "check", "method", "detail"]
        return html_table(headings, rows, notes=[truncation_note])


def _outcome(verdict: Verdict) -> str:
    """Return whether a check passed, in words that do not make a false variant read as true."""
    if not verdict.passed:
        return "FAILED"
    return "passed: false, as expected" if verdict.method == "refuted" else "passed"


def _typeset(statement: str) -> Cell:
    """Return a statement in which the subscripts and superscripts are typeset."""
    parts = []
    for part in _INDEXED_LETTER.split(statement):
        parts.append(formula(part).html if _INDEXED_LETTER.fullmatch(part) else escaped(part))
    return Cell("".join(parts))


class _Claim(NamedTuple):
    """A statement, with the function that checks it."""

    method: Method
    #: Returns what it has covered, or raises `Refuted` or `Inconclusive`.
    check: Callable[[Effort], Evidence]
    statement: str


def _top_level_is_alpha(hierarchy: str, sdp: str) -> _Claim:
    check = partial(numerical.top_level_is_alpha, hierarchy)
    return _Claim("sampled", check, f"{sdp} with X ∈ STAB²(G) has the value α")


def _levels_descend(hierarchy: str) -> _Claim:
    check = partial(numerical.levels_descend, hierarchy)
    return _Claim("sampled", check, f"ϑ = z_0 = z_1 ≥ … ≥ z_n = α in the {hierarchy.upper()}")


# The beginnings that two lemmas share with their false variants.
_LEMMA_3 = "X ∈ STAB²(G) ⇔ X ∈ STAB²(G_n^0)"
_LEMMA_6 = "X ∈ SSTAB²(G) ⇔ X ∈ STAB²(G) and trace(X) ≤"

_CLAIMS = {
    "tables": _Claim("proved", facets.tables, "the tables hold the facets of STAB²(G_k^0)"),
    "tables-without-a-facet": _Claim(
        "refuted", sampled.table_without_a_facet, "15 of its 16 facets describe STAB²(G_3^0)"
    ),
    "homogeneity": _Claim("proved", facets.homogeneity, "a facet scales with X exactly if b = 0"),
    "scaling": _Claim(
        "proved", facets.scaling, "for γ > 1, X/γ keeps every facet and γX just the homogeneous"
    ),
    "hypermetric": _Claim(
        "proved", facets.hypermetric, "a hypermetric slack is a product of consecutive integers"
    ),
    "observation1": _Claim(
        "sampled", sampled.observation1, "X ∈ STAB²(G) ⇔ X_I ∈ STAB²(G_I) for all I"
    ),
    "lemma1": _top_level_is_alpha("esh", "(T_{n+1})"),
    "lemma2": _levels_descend("esh"),
    "lemma3": _Claim("sampled", sampled.lemma3, f"{_LEMMA_3}, if X is 0 on the edges"),
    "lemma3-polytopes": _Claim(
        "exhausted", exhaustive.lemma3_polytopes, "STAB²(G) = STAB²(G_n^0) ∩ {0 on the edges}"
    ),
    "lemma3-without-zeros": _Claim("refuted", sampled.lemma3_without_zeros, f"{_LEMMA_3}, always"),
    "lemma4": _top_level_is_alpha("cesh", "(T_n)"),
    "lemma5": _levels_descend("cesh"),
    "lemma6": _Claim("sampled", sampled.lemma6, f"{_LEMMA_6} 1"),
    "lemma6-maps": _Claim(
        "sampled", sampled.lemma6_maps, "λ_s ↦ λ_s / sᵀs and λ_s ↦ λ_s·sᵀs keep X and convexity"
    ),
    "lemma6-polytopes": _Claim(
        "exhausted", exhaustive.lemma6_polytopes, "SSTAB²(G) = STAB²(G) ∩ {trace ≤ 1}"
    ),
    "lemma6-with-trace-2": _Claim("refuted", sampled.lemma6_with_trace_two, f"{_LEMMA_6} 2"),
    "theorem1": _Claim("sampled", numerical.theorem1, "z_J^E ≤ z_J^C"),
    "theorem1-map": _Claim(
        "sampled", sampled.theorem1_map, "X / trace(X) is feasible for (6), and no worse than X"
    ),
    "corollary1": _Claim("sampled", numerical.corollary1, "z_k^E ≤ z_k^C"),
    "theorem2": _Claim("sampled", numerical.theorem2, "z_J^S = z_J^C"),
    "corollary2": _levels_descend("sesh"),
}


def claims() -> dict[str, str]:
    """Return a dict from the name to the statement of each claim that `verify` can check.

    Examples
    --------
    >>> claims()["theorem2"]  # the SESH and the CESH have the same value
    'z_J^S = z_J^C'
    """
    return {name: claim.statement for name, claim in _CLAIMS.items()}


def verify(*names: str, examples: int = 100, seed: int = 0) -> list[Verdict]:
    """Check claims of the paper, by default all of them.

    Parameters
    ----------
    *names : str
        Names from `claims`; case and punctuation do not matter. A name includes those that extend
        it, so "Lemma 3" also runs "lemma3-polytopes".
    examples : int
        The number of random points for each sampled check in exact arithmetic. A numerical check
        takes one random graph for every 20 examples.
    seed : int
        The same seed gives the same verdicts.

    Returns
    -------
    list of `Verdict`
        One for each claim. A notebook shows the list as a table.

    Examples
    --------
    >>> verdict, = verify("lemma3-without-zeros")
    >>> verdict.passed, verdict.method
    (True, 'refuted')
    """
    effort = checked_effort(examples, seed)
    return _Verdicts(run(name, effort) for name in select(names))


def select(names: Iterable[str]) -> list[str]:
    """Return the claims that the names stand for, or all of them if there is no name."""
    chosen: list[str] = []
    for name in names:
        matches = [claim for claim in _CLAIMS if _stands_for(name, claim)]
        if not matches:
            raise InputError(f"there is no claim {name!r}: the claims are {', '.join(_CLAIMS)}")
        chosen += matches
    return list(dict.fromkeys(chosen or _CLAIMS))


def run(name: str, effort: Effort) -> Verdict:
    """Check one claim."""
    method, check, statement = _CLAIMS[name]
    verdict = partial(Verdict, claim=name, statement=statement, method=method)
    try:
        evidence = check(effort)
    except VerificationError as error:
        return verdict(passed=False, detail="the check failed", counterexample=str(error))
    except (Inconclusive, SolverError) as error:
        return verdict(passed=False, detail=f"inconclusive: {error}", counterexample=None)
    return verdict(passed=True, detail=evidence.detail, counterexample=evidence.counterexample)


def _stands_for(name: object, claim: str) -> bool:
    """Tell whether a user's name is that of a claim, or the part before its first hyphen."""
    first_part = claim.partition("-")[0]
    return _letters_and_digits(name) in (_letters_and_digits(claim), first_part)


def _letters_and_digits(name: object) -> str:
    return re.sub(r"[\W_]", "", str(name).lower())
