"""`stab2 check`: verify a certificate, without any of the solver's code."""

from typing import Annotated

import typer

from stab2.cli.graph_input import ComplementOption, GraphArgument, InputFormatOption, load
from stab2.cli.output import print_json
from stab2.errors import InputError


def check(
    certificate: Annotated[
        str,
        typer.Argument(metavar="CERTIFICATE", help="A file from stab2 bound --certificate."),
    ],
    graph: GraphArgument,
    complement: ComplementOption = False,
    input_format: InputFormatOption = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Check a certificate in exact arithmetic. The exit status is 0 only if it is valid."""
    from stab2.checker import check_certificate
    from stab2.formats.certificate import read_certificate
    from stab2.formats.results import rounded_up
    from stab2.sdp.rounding import float_above

    if certificate == graph == "-":
        raise InputError("the certificate and the graph cannot both come from standard input")
    document = read_certificate(certificate)
    plain = load(graph, input_format, complement)
    verdict = check_certificate(document, plain)
    if as_json:
        print_json(
            {
                "valid": True,
                "n": plain.n,
                "m": plain.m,
                "complemented": complement,
                "upper_bound": float_above(verdict.upper_bound),
                "exact_bound": str(verdict.upper_bound),
                "cuts": verdict.cuts,
                "order": verdict.order,
            }
        )
    else:
        cuts = f"{verdict.cuts:,} cuts on at most {verdict.order} vertices"
        used = cuts if verdict.cuts else "no cuts"
        print(f"valid: alpha <= {rounded_up(verdict.upper_bound)} ({used})")
