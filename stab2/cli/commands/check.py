"""`stab2 check`: verify a certificate, without any of the solver's code."""

import sys
from math import ceil
from typing import Annotated

import stab2
from stab2.cli import options
from stab2.cli.graph_input import load
from stab2.cli.options import argument, option
from stab2.cli.output import print_json
from stab2.errors import InputError, TooLargeError


def check(
    certificate: Annotated[str, argument("CERTIFICATE", "A file from stab2 bound --certificate.")],
    graph: options.GraphArgument,
    complement: options.Complement = False,
    input_format: options.InputFormat = None,
    max_work: Annotated[
        float | None, option("STEPS", "Refuse more. Default: 1e9, some two minutes.")
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """Check a certificate in exact arithmetic. The exit status is 0 only if it is valid."""
    from stab2.formats.results.certificate_file import admit_to_check
    from stab2.runtime.figures import float_above, rounded_up
    from stab2.runtime.memory import tightest_limit

    if certificate == graph == "-":
        raise InputError("the certificate and the graph cannot both come from standard input")
    try:
        document = stab2.read_certificate(certificate)
        plain = load(graph, input_format, complement, admit_to_check)
        verdict = stab2.check_certificate(document, plain, max_work=max_work)
    except MemoryError:
        # The usual exit status for this would call the proof false.
        raise TooLargeError(f"the check ran out of memory, under {tightest_limit()}") from None
    if as_json:
        # JSON has integers of any size, where the floats have ended.
        is_float = verdict.upper_bound <= sys.float_info.max
        print_json(
            {
                "valid": True,
                "n": plain.n,
                "m": plain.m,
                "complemented": complement,
                "upper_bound": (float_above if is_float else ceil)(verdict.upper_bound),
                "exact_bound": str(verdict.upper_bound),
                "cuts": verdict.cuts,
                "order": verdict.order,
            }
        )
    else:
        cuts = f"{verdict.cuts:,} cuts on at most {verdict.order} vertices"
        used = cuts if verdict.cuts else "no cuts"
        print(f"valid: alpha <= {rounded_up(verdict.upper_bound)} ({used})")
