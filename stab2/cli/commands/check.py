"""`stab2 check`: verify a certificate, without any of the code that made it."""

import sys
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Annotated, Any

import stab2
from stab2.cli import options
from stab2.cli.options import argument, flag, option
from stab2.cli.output import note, print_json, printable, progress_line, wrapped
from stab2.cli.problem_input import ProblemInput
from stab2.cli.runs import exact_record
from stab2.cli.settings import DEFAULT_SETTINGS, CommandSettings
from stab2.errors import InputError, TooLargeError
from stab2.runtime.figures import counted, plain_number, written_above, written_below

if TYPE_CHECKING:
    from stab2.completeness import Completeness
    from stab2.graphs.problem import Problem
    from stab2.proofs.checker import ProvedBound


def check(
    certificate: Annotated[
        str,
        argument(
            "CERTIFICATE",
            "A file written by the option --certificate of stab2 bound, solve, facets or traf.",
        ),
    ],
    graph: Annotated[
        str | None,
        argument(
            "[INPUT]",
            "The graph, the model or the file of points that the certificate is about. Leave it "
            "out for the certificate of a facet table.",
        ),
    ] = None,
    problem: options.Problem = "stable",
    minimize: options.Minimize = False,
    maximize: options.Maximize = False,
    restriction: options.Restriction = None,
    complement: options.Complement = False,
    input_format: options.ProblemFormat = None,
    max_work: Annotated[
        float | None,
        option(
            "STEPS",
            "Refuse a certificate if checking one of its bounds would take more than this many "
            "steps. The default is 1e9, which is about two minutes of work.",
        ),
    ] = None,
    as_json: options.AsJson = False,
    jobs: Annotated[
        int | None,
        option(
            "N",
            "Check a certificate from stab2 facets or traf with this many threads. The default is "
            "one per core, but at most 8.",
            "--jobs",
            "-j",
        ),
    ] = None,
    follow: Annotated[
        bool,
        flag(
            "--follow",
            "Check a certificate from stab2 facets or traf while that command is still writing it.",
        ),
    ] = False,
) -> None:
    """Check a certificate in exact arithmetic.

    The exit status is 0 only if the certificate is valid. Repeat the options
    that described the problem when the certificate was made, such as --problem
    and --complement.
    """
    from stab2.runtime.memory import tightest_limit

    problem_input = ProblemInput(problem, input_format, complement, minimize, restriction, maximize)
    try:
        if graph is not None and not _is_proof_about_points(certificate, follow):
            if follow:
                raise InputError("--follow is for a certificate of facets, and takes no INPUT")
            if jobs not in (None, 1):
                note("warning: --jobs is ignored: only a proof of facets is checked in parallel")
            _check_bound(certificate, graph, problem_input, max_work=max_work, as_json=as_json)
        elif max_work is not None or not problem_input.has_only_defaults:
            raise InputError(
                "--problem, --complement, --input-format and --max-work need an INPUT, and the "
                "certificate of a bound"
            )
        else:
            _check_facets(certificate, points=graph, jobs=jobs, follow=follow, as_json=as_json)
    except MemoryError:
        # The usual exit status for a lack of memory is 1, which would call the proof false.
        raise TooLargeError(f"the check ran out of memory, under {tightest_limit()}") from None


def _is_proof_about_points(certificate: str, follow: bool) -> bool:
    """Tell whether a certificate is of the facets of some points, so that INPUT is their file."""
    from stab2.formats.results.completeness_file import is_regular_file, version_of

    if follow and not is_regular_file(certificate):
        return True  # A certificate that is to be followed need not exist yet.
    # A proof of a bound has no such version. Version 1 is for a table, which needs no points.
    return version_of(certificate) not in (None, 1)


def _check_facets(
    certificate: str,
    points: str | None,
    jobs: int | None,
    follow: bool,
    as_json: bool,
    settings: CommandSettings = DEFAULT_SETTINGS,
) -> None:
    """Check a proof that no facet is missing, from a table or from the hull of the ``points``."""
    from stab2.runtime.executors import available_cores

    if jobs is None:
        jobs = min(available_cores(), settings.most_default_check_jobs)
    _import_igraph_quickly()
    with progress_line() as show:
        verdict = stab2.check_completeness(
            certificate, points, jobs=jobs, follow=follow, progress=show
        )
    if as_json:
        print_json(_facets_record(verdict))
    else:
        print(wrapped(f"valid: {_facets_claim(verdict, points)}"))


def _import_igraph_quickly() -> None:
    """Import igraph without matplotlib, which it would take along, at twice the cost of a check."""
    if "matplotlib" in sys.modules:
        return
    # With this entry an import of matplotlib fails, and igraph does without it.
    sys.modules["matplotlib"] = None  # type: ignore[assignment]
    try:
        import_module("igraph")
    finally:
        del sys.modules["matplotlib"]


def _facets_record(verdict: "Completeness") -> dict[str, Any]:
    record: dict[str, Any] = {"valid": True}
    if verdict.table:
        record["k"] = verdict.table.k
    return record | {
        "complete": True,
        "facets": verdict.facets,
        "orbits": verdict.orbits,
        "group_order": verdict.group_order,
        "faces": verdict.faces,
        "sha256": verdict.sha256,
    }


def _facets_claim(verdict: "Completeness", points: str | None) -> str:
    from stab2.formats.text import source_name

    facets = f"{counted(verdict.facets, 'facet')} in {counted(verdict.orbits, 'orbit')}"
    if verdict.table:
        return f"STAB²(G_{verdict.table.k}^0) has just the table's {facets}"
    assert points is not None
    hull = f"the convex hull of {printable(source_name(points))}"
    return f"{hull} has just {facets} of a group of order {verdict.group_order}"


def _check_bound(
    certificate: str,
    source: str,
    problem_input: ProblemInput,
    max_work: float | None,
    as_json: bool,
) -> None:
    """Check a certificate of `stab2 bound` or `stab2 solve` against the problem in ``source``."""
    from stab2.checking import check_memory_for_checking
    from stab2.formats.results.certificate_file import open_certificate

    if certificate == "-" and "-" in (source, problem_input.graph):
        raise InputError("the certificate and the input cannot both come from standard input")
    document = open_certificate(certificate)
    problem = problem_input.load(source, partial(check_memory_for_checking, document))
    verdict = stab2.check_certificate(document, problem, max_work=max_work)
    if as_json:
        print_json(_bound_record(verdict, problem, problem_input.complement))
    else:
        print(f"valid: {_bound_claim(verdict, problem)}")


def _bound_and_solution_value(
    verdict: "ProvedBound", problem: "Problem"
) -> tuple[Fraction, Fraction | None]:
    """Return the bound on the optimum, and the value of a solution if the certificate has one."""
    if problem.minimize:
        assert verdict.lower_bound is not None
        return verdict.lower_bound, verdict.upper_bound
    assert verdict.upper_bound is not None
    return verdict.upper_bound, verdict.lower_bound


def _bound_claim(verdict: "ProvedBound", problem: "Problem") -> str:
    """Return what has been proved, and in brackets what the proof consists of."""
    from stab2.proofs.certificate import claim
    from stab2.proofs.tree_certificate import tree_claim

    bound, solution_value = _bound_and_solution_value(verdict, problem)
    cuts = counted(verdict.cuts, "cut")
    if solution_value is not None:  # Only the proof of a search has a solution.
        leaves = counted(verdict.leaves, "leaf", "leaves")
        return f"{tree_claim(problem, bound, solution_value)} ({leaves} with {cuts})"
    if verdict.pairs:
        contents = f"{counted(verdict.pairs, 'pair')} and {cuts}"
    elif verdict.order is None:  # The proof begins with presolve, and so belongs to no level.
        contents = f"presolve and {cuts}" if verdict.cuts else "presolve and no cuts"
    elif verdict.cuts:
        noun = "cut" if verdict.cuts == 1 else "cuts"
        variables = problem.traits.name_of_variables
        contents = f"{verdict.cuts:,} {noun} on at most {verdict.order} {variables}"
    else:
        contents = "no cuts"
    return f"{claim(problem, bound)} ({contents})"


def _bound_record(verdict: "ProvedBound", problem: "Problem", complemented: bool) -> dict[str, Any]:
    bound, _ = _bound_and_solution_value(verdict, problem)
    is_optimum = verdict.optimum is not None
    return {
        "valid": True,
        "problem": problem.kind,
        "n": problem.n,
        "m": problem.m,
        "complemented": complemented,
        "upper_bound": _bound_for_json(verdict.upper_bound, written_above, is_optimum),
        "lower_bound": _bound_for_json(verdict.lower_bound, written_below, is_optimum),
        "exact_bound": str(bound),
        **exact_record(verdict.lower_bound, verdict.upper_bound, verdict.optimum),
        "cuts": verdict.cuts,
        "order": verdict.order,
        "pairs": verdict.pairs,
        "optimum": _optimum_for_json(verdict.optimum),
        "leaves": verdict.leaves,
    }


def _optimum_for_json(optimum: Fraction | None) -> float | None:
    if optimum is None:
        return None
    if abs(optimum) > sys.float_info.max:
        return round(optimum)  # No float is so large, but JSON has integers of any length.
    return plain_number(optimum)


def _bound_for_json(
    bound: Fraction | None, rounding: Callable[[Fraction], float], is_optimum: bool
) -> float | None:
    """Return a bound with the ``rounding`` that keeps it valid. A whole optimum stays an int."""
    if bound is None:
        return None
    return plain_number(bound, rounding) if is_optimum else rounding(bound)
