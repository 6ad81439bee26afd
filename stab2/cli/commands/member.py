"""`stab2 member`: decide whether a matrix lies in STAB² or SSTAB², and print the proof."""

import sys
from decimal import Decimal
from typing import Annotated, Any

import stab2
from stab2.cli import options
from stab2.cli.graph_input import in_chosen_order, load
from stab2.cli.options import argument, option
from stab2.cli.output import json_label, print_json, print_table, shown, wrapped
from stab2.errors import InputError
from stab2.runtime.figures import numbers_of_any_length


def member(
    file: Annotated[str, argument("FILE", "A symmetric matrix, or -. Integers and p/q are exact.")],
    graph: options.GraphOption = None,
    nodelist: Annotated[
        str | None,
        option("ORDER", "The rows' vertices: file (the default), sorted, or as in 3,1,2."),
    ] = None,
    scaled: options.Scaled = False,
    form: options.Form = "boolean",
    tolerance: Annotated[
        float | None, option("T", "The distance that counts as inside: 0, or 1e-6 with decimals.")
    ] = None,
    complement: options.Complement = False,
    input_format: options.InputFormat = None,
    as_json: options.AsJson = False,
) -> None:
    """Decide whether a matrix lies in STAB²(G), with a proof. Either answer has exit status 0."""
    from stab2.formats.matrices.read import read_matrix
    from stab2.graphs.graph import Graph, edgeless
    from stab2.polytope.exact_matrix import FLOAT_TOLERANCE
    from stab2.polytope.membership import MAX_DIMENSION, check_order_for_membership

    if graph is None and (complement or input_format):
        raise InputError("--complement and --input-format describe the graph: add --graph GRAPH")
    if file == "-" and graph == "-":
        raise InputError("the matrix and the graph cannot both come from standard input")
    X = read_matrix(file, MAX_DIMENSION)
    if tolerance is None and any(isinstance(entry, Decimal) for row in X for entry in row):
        # Decimals in a file are usually a solver's rounded output.
        tolerance = FLOAT_TOLERANCE
    if graph is None:
        # Printed formulas count from 1, so the vertices do too.
        chosen_graph = Graph(tuple(range(1, len(X) + 1)), edgeless(0).edges)
    else:
        chosen_graph = load(graph, input_format, complement, check_order_for_membership)
    chosen_graph = in_chosen_order(chosen_graph, nodelist)
    answer = stab2.membership(X, chosen_graph, scaled, form=form, tolerance=tolerance)
    answer.check()
    # A weight's denominator can be as long as those of all the entries together.
    with numbers_of_any_length():
        if as_json:
            print_json(_json_record(answer))
        else:
            _print_answer(answer)


def _print_answer(answer: "stab2.Membership") -> None:
    from stab2.polytope.formulas import to_text

    side = "inside" if answer.inside else "outside"
    how = "exactly"
    if answer.tolerance:
        how = f"at distance {answer.distance:.3g}, with tolerance {float(answer.tolerance):g}"
    print(f"{side} {_name_of_polytope(answer)}, {how}")

    # With a tolerance the numbers are rounded, and without one they are exact fractions.
    if answer.a is not None and answer.b is not None:
        inequality = to_text(answer.a, answer.b, form=answer.form)
        violation = f"{answer.violation:.6g}" if answer.tolerance else answer.violation
        print(wrapped(inequality, head="violated inequality: "))
        print(f"violation: {violation}")
    if answer.combination is not None:
        rows = []
        for vertices, weight in answer.combination.items():
            subset = "{" + ", ".join(map(shown, vertices)) + "}"
            rows.append((subset, f"{float(weight):.6g}" if answer.tolerance else weight))
        subset_heading = "rows with y = -1" if answer.form == "cut" else "stable set"
        print_table((subset_heading, "weight"), rows)


def _name_of_polytope(answer: "stab2.Membership") -> str:
    graph = answer.graph
    if answer.form == "cut":
        return f"CUT_{graph.n}"
    polytope = "SSTAB²" if answer.scaled else "STAB²"
    graph_name = "G" if graph.m else f"G_{graph.n}^0"
    return f"{polytope}({graph_name})"


def _json_record(answer: "stab2.Membership") -> dict[str, Any]:
    """Return the answer for JSON, with exact numbers as strings that Fraction reads."""
    combination = None
    if answer.combination is not None:
        subset_key = "side" if answer.form == "cut" else "stable_set"
        combination = [
            {subset_key: list(map(json_label, vertices)), "weight": str(weight)}
            for vertices, weight in answer.combination.items()
        ]
    largest = sys.float_info.max  # JSON has no infinity.
    return {
        "inside": answer.inside,
        "order": answer.graph.n,
        "scaled": answer.scaled,
        "form": answer.form,
        "tolerance": float(answer.tolerance),
        "distance": min(answer.distance, largest),
        "violation": min(answer.violation, largest) if answer.tolerance else str(answer.violation),
        "inequality": None if answer.a is None else {"a": list(answer.a), "b": answer.b},
        "combination": combination,
    }
