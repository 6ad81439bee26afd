"""`stab2 check`: verify a certificate, without any of the code that made it."""

import sys
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from importlib import import_module
from typing import Annotated

import stab2
from stab2.cli import options
from stab2.cli.options import argument, flag, option
from stab2.cli.output import note, print_json, printable, progress_line, wrapped
from stab2.cli.problem_input import ProblemInput
from stab2.cli.runs import exact_record
from stab2.errors import InputError, TooLargeError
from stab2.runtime.figures import counted, plain_number, written_above, written_below

_MOST_DEFAULT_JOBS = 8  # Each holds all closed faces, which take about 150 MB for k = 8.


def check(
    certificate: Annotated[
        str, argument("CERTIFICATE", "From the --certificate of bound, solve, facets or traf.")
    ],
    graph: Annotated[
        str | None, argument("[GRAPH]", "The graph, matrix or points, unless it is of a table.")
    ] = None,
    problem: options.Problem = "stable",
    minimize: options.Minimize = False,
    restriction: options.Restriction = None,
    complement: options.Complement = False,
    input_format: options.InputFormat = None,
    max_work: Annotated[
        float | None, option("STEPS", "Refuse more, in a bound or a leaf. Default: 1e9.")
    ] = None,
    as_json: options.AsJson = False,
    jobs: options.Jobs = None,
    follow: Annotated[
        bool, flag("--follow", "Check a proof of facets while it is being written.")
    ] = False,
) -> None:
    """Check a certificate in exact arithmetic. The exit status is 0 only if it is valid."""
    from stab2.formats.results.completeness_file import is_regular_file, version_of
    from stab2.runtime.memory import tightest_limit

    given = ProblemInput(problem, input_format, complement, minimize, restriction)
    # A certificate that is to be followed need not exist yet.
    is_unwritten = follow and not is_regular_file(certificate)
    try:
        if graph is not None and not is_unwritten and version_of(certificate) in (None, 1):
            if follow:
                raise InputError("--follow is for a certificate of facets, and takes no GRAPH")
            if jobs not in (None, 1):
                note("warning: --jobs is ignored: only a proof of facets is checked in parallel")
            _check_bound(certificate, graph, given, max_work, as_json)
        elif complement or input_format or max_work is not None or given.kind != "stable":
            raise InputError(
                "--problem, --complement, --input-format and --max-work need a GRAPH, and the "
                "certificate of a bound"
            )
        else:
            _check_facets(certificate, graph, jobs, follow, as_json)
    except MemoryError:
        # The usual exit status for this would call the proof false.
        raise TooLargeError(f"the check ran out of memory, under {tightest_limit()}") from None


def _check_facets(
    certificate: str, points: str | None, jobs: int | None, follow: bool, as_json: bool
) -> None:
    from stab2.formats.text import source_name
    from stab2.runtime.executors import available_cores

    if jobs is None:
        jobs = min(available_cores(), _MOST_DEFAULT_JOBS)
    _load_igraph_quickly()
    with progress_line() as show:
        verdict = stab2.check_completeness(
            certificate, points, jobs=jobs, follow=follow, progress=show
        )
    facets = f"{counted(verdict.facets, 'facet')} in {counted(verdict.orbits, 'orbit')}"
    if as_json:
        print_json(
            {
                "valid": True,
                **({"k": verdict.table.k} if verdict.table else {}),
                "complete": True,
                "facets": verdict.facets,
                "orbits": verdict.orbits,
                "group_order": verdict.group_order,
                "faces": verdict.faces,
                "sha256": verdict.sha256,
            }
        )
    elif verdict.table:
        print(wrapped(f"valid: STAB²(G_{verdict.table.k}^0) has just the table's {facets}"))
    else:
        assert points is not None
        hull = f"the convex hull of {printable(source_name(points))}"
        print(wrapped(f"valid: {hull} has just {facets} of a group of order {verdict.group_order}"))


def _load_igraph_quickly() -> None:
    """Load igraph without matplotlib, which it would take along, at twice the cost of a check."""
    if "matplotlib" in sys.modules:
        return
    sys.modules["matplotlib"] = None  # type: ignore[assignment]
    try:
        import_module("igraph")
    finally:
        del sys.modules["matplotlib"]


def _check_bound(
    certificate: str, source: str, given: ProblemInput, max_work: float | None, as_json: bool
) -> None:
    from stab2.checking import check_memory_for_checking
    from stab2.formats.results.certificate_file import open_certificate
    from stab2.proofs.certificate import claim
    from stab2.proofs.tree_certificate import tree_claim

    if certificate == "-" and "-" in (source, given.graph):
        raise InputError("the certificate and the graph cannot both come from standard input")
    document = open_certificate(certificate)
    problem = given.load(source, partial(check_memory_for_checking, document))
    verdict = stab2.check_certificate(document, problem, max_work=max_work)
    upper, lower = verdict.upper_bound, verdict.lower_bound
    exact, value = (lower, upper) if problem.minimize else (upper, lower)
    assert exact is not None
    optimum = None if verdict.optimum is None else _number(verdict.optimum)
    if as_json:
        print_json(
            {
                "valid": True,
                "problem": problem.kind,
                "n": problem.n,
                "m": problem.m,
                "complemented": given.complement,
                "upper_bound": _for_json(upper, written_above, optimum is not None),
                "lower_bound": _for_json(lower, written_below, optimum is not None),
                "exact_bound": str(exact),
                **exact_record(lower, upper, verdict.optimum),
                "cuts": verdict.cuts,
                "order": verdict.order,
                "pairs": verdict.pairs,
                "optimum": optimum,
                "leaves": verdict.leaves,
            }
        )
    elif value is not None:
        used = f"{counted(verdict.leaves, 'leaf', 'leaves')} with {counted(verdict.cuts, 'cut')}"
        print(f"valid: {tree_claim(problem, exact, value)} ({used})")
    elif verdict.pairs:
        used = f"{counted(verdict.pairs, 'pair')} and {counted(verdict.cuts, 'cut')}"
        print(f"valid: {claim(problem, exact)} ({used})")
    else:
        noun = "cut" if verdict.cuts == 1 else "cuts"
        cuts = f"{verdict.cuts:,} {noun} on at most {verdict.order} vertices"
        print(f"valid: {claim(problem, exact)} ({cuts if verdict.cuts else 'no cuts'})")


def _number(value: Fraction) -> float:
    return plain_number(value) if abs(value) <= sys.float_info.max else round(value)


def _for_json(
    bound: Fraction | None, rounding: Callable[[Fraction], float], is_optimum: bool
) -> float | None:
    if bound is None:
        return None
    return plain_number(bound, rounding) if is_optimum else rounding(bound)
