"""`stab2 member`: decide whether a matrix lies in STAB² or SSTAB², and print the proof."""

import sys
from decimal import Decimal
from itertools import compress
from typing import TYPE_CHECKING, Annotated, Any

import stab2
from stab2.cli import options
from stab2.cli.graph_input import (
    check_graph_options,
    in_chosen_order,
    in_order_of_names,
    load_graph_and_support,
    note_the_rows,
)
from stab2.cli.options import argument, option
from stab2.cli.output import json_label, note, print_json, print_table, shown, wrapped
from stab2.cli.polytope_input import polytope_name
from stab2.runtime.figures import counted, numbers_of_any_length

if TYPE_CHECKING:
    from stab2.formats.matrices.read import Entry, NamedRows
    from stab2.graphs.graph import Graph


def member(
    file: Annotated[
        str,
        argument(
            "FILE",
            "The file of a symmetric matrix, or - for standard input. Integers and fractions p/q "
            "are taken exactly. Write nan for a missing entry off the diagonal.",
        ),
    ],
    graph: options.GraphOption = None,
    support: options.Support = None,
    nodelist: options.Nodelist = None,
    scaled: options.Scaled = False,
    form: options.Form = "boolean",
    tolerance: Annotated[
        float | None,
        option(
            "T",
            "Count the matrix as inside if it is within this Euclidean distance of the polytope. "
            "The default is 0, or 1e-6 if an entry is written as a decimal.",
        ),
    ] = None,
    complement: options.Complement = False,
    input_format: options.InputFormat = None,
    as_json: options.AsJson = False,
) -> None:
    """Decide whether a matrix lies in STAB²(G), with a proof.

    G has no edges unless you give --graph. The proof is a convex combination of
    stable sets, or an inequality that the matrix violates. The exit status is 0
    for either answer.
    """
    from stab2.formats.matrices.read import read_matrix
    from stab2.polytope.exact_matrix import FLOAT_TOLERANCE
    from stab2.polytope.membership import MAX_DIMENSION, check_order_for_membership

    check_graph_options(file, graph, support, input_format, complement)
    matrix = read_matrix(file, MAX_DIMENSION, allow_missing=True)
    X = matrix.rows
    chosen_graph, chosen_support = load_graph_and_support(
        graph, support, input_format, complement, check_order_for_membership
    )
    chosen_graph = _graph_of_rows(matrix, chosen_graph, chosen_support, nodelist)

    if tolerance is None and _has_decimals(X, chosen_graph, chosen_support):
        # Decimals in a file are usually a solver's rounded output.
        tolerance = FLOAT_TOLERANCE
    answer = stab2.membership(
        X, chosen_graph, scaled, form=form, tolerance=tolerance, support=chosen_support
    )
    if answer.support is not None:
        unused = counted(answer.x.count(None), "entry", "entries")
        note(f"the answer leaves out {unused} above the diagonal, missing or outside the support")
    answer.check()
    # A weight's denominator can be as long as those of all the entries together.
    with numbers_of_any_length():
        if as_json:
            print_json(_json_record(answer))
        else:
            _print_answer(answer)


def _graph_of_rows(
    matrix: "NamedRows", graph: "Graph | None", support: "Graph | None", nodelist: str | None
) -> "Graph":
    """Return the graph with its vertices in the order of the rows, by name if these have names."""
    from stab2.formats.cells import as_labels
    from stab2.graphs.graph import edgeless_on

    labelled = support if graph is None else graph
    names = _names_to_match(matrix, labelled)
    if names is None:
        if graph is None:
            graph = _edgeless(len(matrix.rows), support)
        return in_chosen_order(graph, nodelist)

    what = "the support" if graph is None else "the graph"
    if graph is None:
        graph = edgeless_on(as_labels(names) if support is None else support.labels)
    graph = in_order_of_names(graph, names, nodelist, what)
    note_the_rows(graph)
    return graph


def _names_to_match(matrix: "NamedRows", graph: "Graph | None") -> tuple[str, ...] | None:
    """Return the names of the rows. V1, V2, ... count only if they are the graph's vertices."""
    if not matrix.has_default_names:
        return matrix.names
    if graph is not None and set(graph.labels) == set(matrix.names or ()):
        return matrix.names
    return None


def _edgeless(n: int, support: "Graph | None") -> "Graph":
    """Return the graph for a matrix of order n, if the user has named none."""
    from stab2.graphs.graph import edgeless_on
    from stab2.polytope.support import graph_of_support

    if support is not None:
        return graph_of_support(support, order=n)
    # Printed formulas count from 1, so the vertices do too.
    return edgeless_on(range(1, n + 1))


def _has_decimals(X: "list[list[Entry]]", graph: "Graph", support: "Graph | None") -> bool:
    """Tell whether an entry on the diagonal or in the support is written as a decimal."""
    from stab2.polytope.support import support_flags

    # If the sizes differ, membership says so.
    rows = zip(X, support_flags(support, graph), strict=False)
    return any(isinstance(entry, Decimal) for row, flags in rows for entry in compress(row, flags))


def _print_answer(answer: "stab2.Membership") -> None:
    from stab2.polytope.formulas import to_text

    side = "inside" if answer.inside else "outside"
    how = "exactly"
    if answer.tolerance:
        how = f"at distance {answer.distance:.3g}, with tolerance {float(answer.tolerance):g}"
    where = "" if answer.support is None else " on the support"
    print(f"{side} {polytope_name(answer.graph, answer.form, answer.scaled)}{where}, {how}")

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


def _json_record(answer: "stab2.Membership") -> dict[str, Any]:
    """Return the answer for JSON, with exact numbers as strings that Fraction reads."""
    combination = None
    if answer.combination is not None:
        subset_key = "side" if answer.form == "cut" else "stable_set"
        combination = [
            {subset_key: list(map(json_label, vertices)), "weight": str(weight)}
            for vertices, weight in answer.combination.items()
        ]
    labels = list(map(json_label, answer.nodes))
    support = None
    if answer.support is not None:
        support = [[labels[i], labels[j]] for i, j in answer.support.edges.tolist()]
    largest = sys.float_info.max  # JSON has no infinity.
    return {
        "inside": answer.inside,
        "order": answer.graph.n,
        "nodes": labels,
        "scaled": answer.scaled,
        "form": answer.form,
        "tolerance": float(answer.tolerance),
        "distance": min(answer.distance, largest),
        "violation": min(answer.violation, largest) if answer.tolerance else str(answer.violation),
        "inequality": None if answer.a is None else {"a": list(answer.a), "b": answer.b},
        "combination": combination,
        "support": support,
    }
