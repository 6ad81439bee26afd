"""`stab2 inequality`: decide whether an inequality is valid and a facet, and print the proof."""

import os
import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

import stab2
from stab2.cli import options
from stab2.cli.graph_input import (
    check_graph_options,
    in_chosen_order,
    load_graph_and_support,
    note_the_rows,
)
from stab2.cli.options import argument, flag
from stab2.cli.output import json_label, note, print_json, print_table, shown, wrapped
from stab2.cli.polytope_input import polytope_name
from stab2.errors import InputError, TooLargeError
from stab2.runtime.figures import numbers_of_any_length

if TYPE_CHECKING:
    from stab2.graphs.graph import Graph
    from stab2.polytope.inequalities.face_proof import InequalityFace, VertexSet

# An inequality may start with a minus sign, and is then no option.
CONTEXT = {"ignore_unknown_options": True}

# What an inequality has, and the name of a file hardly ever: a relation, or a first term.
_LOOKS_LIKE_A_FORMULA = re.compile(r"[<>=≤≥]|\\[lg]eq?\b|^[-+\s0-9]*[Xx][_{0-9]+(\s|[-+*]|$)")
# The exit status if the answer for some line of a file is an error.
_BAD_INPUT = 2


def inequality(
    words: Annotated[
        list[str],
        argument(
            "TEXT",
            "An inequality in quotes, such as 'X12 + X13 <= X11 + X23'. You can also give a file "
            "with one inequality on each line, or - for standard input.",
        ),
    ],
    graph: options.GraphOption = None,
    support: options.Support = None,
    nodelist: options.Nodelist = None,
    scaled: options.Scaled = False,
    form: options.Form = "boolean",
    lift: Annotated[
        bool,
        flag(
            "--lift",
            "Lift the inequality to a facet for the whole of --graph, by adding terms for the "
            "other vertices. It must be a facet for the subgraph on the graph's first vertices.",
        ),
    ] = False,
    complement: options.Complement = False,
    input_format: options.InputFormat = None,
    as_json: options.AsJson = False,
) -> None:
    """Decide whether an inequality is valid and a facet, with a proof.

    The polytope is STAB²(G), where G has no edges unless you give --graph. The
    exit status is 0 whether the answer is yes or no.
    """
    from stab2.formats.inequalities import read_inequalities
    from stab2.polytope.forms import checked_form
    from stab2.polytope.inequalities.stable_walk import check_order_for_faces

    text = _only_argument(words)
    form = checked_form(form, scaled)
    if lift and graph is None:
        raise InputError("--lift extends a facet to a graph: add --graph GRAPH")
    if lift and (scaled or support is not None):
        raise InputError("--lift is for STAB²(G) itself: leave out --scaled and --support")
    if nodelist is not None and graph is None and support is None:
        raise InputError("--nodelist orders a graph's vertices: add --graph GRAPH")
    check_graph_options(text, graph, support, input_format, complement)

    is_formula = _is_formula(text)
    if is_formula:
        lines = [(1, stab2.Inequality(text, form=form))]
    else:
        lines = read_inequalities(text, form)

    chosen_graph, chosen_support = load_graph_and_support(
        graph, support, input_format, complement, check_order_for_faces
    )
    if chosen_graph is None and chosen_support is not None:
        from stab2.polytope.support import graph_of_support

        chosen_graph = graph_of_support(chosen_support)
    if chosen_graph is not None:
        chosen_graph = in_chosen_order(chosen_graph, nodelist)
        note_the_rows(chosen_graph)
        if chosen_graph.labels == tuple(range(chosen_graph.n)):
            note("the vertices count from 0 and formulas from 1, so X11 belongs to the vertex 0")
    question = _Question(chosen_graph, chosen_support, scaled, lift)

    with numbers_of_any_length():
        if is_formula:
            _answer_one(question, lines[0][1], as_json)
        else:
            _answer_all(question, lines, as_json)


def _only_argument(words: list[str]) -> str:
    for word in words:
        if re.match("--[a-z]", word):
            raise InputError(f"there is no option {word}")
    if len(words) > 1:
        raise InputError("give one file, or one inequality in quotes, as in 'X12 <= X11'")
    return words[0]


def _is_formula(text: str) -> bool:
    """Tell whether the argument is an inequality, and not the name of a file."""
    # Unlike pathlib, os.path answers False for a text that is too long to be a name.
    if text == "-" or os.path.exists(text):  # noqa: PTH110
        return False
    return not text.strip() or bool(_LOOKS_LIKE_A_FORMULA.search(text))


class _Answer(NamedTuple):
    """What is known of one inequality."""

    given: "stab2.Inequality"
    #: The inequality that the face belongs to. With --lift it is the lifted one.
    tested: "stab2.Inequality"
    face: "InequalityFace"


@dataclass(frozen=True)
class _Question:
    """The options that hold for every inequality."""

    graph: "Graph | None"
    support: "Graph | None"
    scaled: bool
    lift: bool

    def answer(self, given: "stab2.Inequality") -> _Answer:
        tested = given
        if self.graph is None:
            # Printed formulas count from 1, so the vertices do too.
            face = given.face(scaled=self.scaled, nodelist=range(1, given.order + 1))
        else:
            if self.lift:
                tested = given.lift(self.graph)
            face = tested.face(self.graph, self.scaled, support=self.support)
        face.check()
        return _Answer(given, tested, face)


def _place_in_a_table(inequality: "stab2.Inequality") -> "tuple[stab2.FacetTable, int] | None":
    """Return a table that has the inequality as a facet, and the index of its orbit.

    Up to order 7 that is the table of its order. Beyond, it is the least table that has room for
    it, since the last table takes seconds to search.
    """
    from stab2.polytope.forms import extra_rows
    from stab2.polytope.tables.lookup import as_facet, least_table_order
    from stab2.polytope.tables.table import LARGEST_ORDER, LARGEST_SMALL_ORDER

    k = max(inequality.order - extra_rows(inequality.form), 1)
    if k > LARGEST_SMALL_ORDER:
        k = max(least_table_order(inequality), 2)
    if k > LARGEST_ORDER:
        return None
    try:
        # Asking this first spares reading a large table in vain.
        as_facet(k, inequality.form, inequality, None)
    except InputError:
        return None
    table = stab2.facet_table(k, form=inequality.form)
    return table, table.orbits.index(table.orbit_of(inequality))


def _answer_one(question: _Question, given: "stab2.Inequality", as_json: bool) -> None:
    answer = question.answer(given)
    if hint := _hint_at_the_cut_form(question, answer):
        note(f"hint: {hint}")
    if as_json:
        print_json(_json_record(answer, question.lift))
    else:
        _print_answer(answer, question)


def _answer_all(
    question: _Question, lines: "list[tuple[int, stab2.Inequality]]", as_json: bool
) -> None:
    """Answer for each line of a file. A line that is refused does not cost the other answers."""
    records: list[dict[str, Any]] = []
    rows: list[tuple[object, ...]] = []
    hint = None
    has_error = False
    for number, given in lines:
        try:
            answer = question.answer(given)
        except (InputError, TooLargeError) as error:
            has_error = True
            note(f"error: line {number}: {error}")
            records.append({"line": number, "text": str(given), "error": str(error)})
            rows.append((number, "error", "", "", "", given))
            continue
        if hint is None:
            hint = _hint_at_the_cut_form(question, answer)
            if hint is not None:
                note(f"hint: line {number}: {hint}")
        if as_json:
            records.append({"line": number} | _json_record(answer, question.lift))
        else:
            rows.append((number, *_table_cells(answer)))

    if as_json:
        print_json(records)
    else:
        last_heading = "lifted inequality" if question.lift else "inequality"
        headings = ("line", "valid", "dimension", "facet", "name", last_heading)
        print_table(headings, rows, right=(0, 2))
    if has_error:
        raise typer.Exit(_BAD_INPUT)


def _table_cells(answer: _Answer) -> tuple[object, ...]:
    """Return the cells of an answer's row that follow the number of its line."""
    face = answer.face
    valid = "yes" if face.violator is None else f"no, at {_braced(face.violator)}"
    dimension = "" if face.dimension is None else face.dimension
    is_facet = "yes" if face.is_facet else "no"
    return valid, dimension, is_facet, answer.tested.name or "", answer.tested


def _hint_at_the_cut_form(question: _Question, answer: _Answer) -> str | None:
    """Return a hint if a text fails for 0/1 variables, but has a name for ±1 variables."""
    given = answer.given
    has_diagonal = any(i == j for i, j in given.terms)
    if given.form == "cut" or answer.face.is_facet or question.scaled or has_diagonal:
        return None
    in_signs = stab2.Inequality.from_terms(given.terms, given.b, form="cut")
    if in_signs.name in (None, "bound"):
        return None
    return f"with --form cut, for ±1 variables, this is a {in_signs.name} inequality"


def _print_answer(answer: _Answer, question: _Question) -> None:
    from stab2.polytope.inequalities.face_proof import verdict

    face = answer.face
    print(wrapped(str(answer.given), head="inequality: "))
    if question.lift:
        print(wrapped(str(answer.tested), head="lifted: "))
    where = "" if question.support is None else " on the support"
    polytope = polytope_name(face.graph, answer.tested.form, face.scaled)
    print(wrapped(verdict(face), head=f"for {polytope}{where}: "))
    if answer.tested.name:
        print(f"name: {answer.tested.name}")
    if place := _place_in_a_table(answer.tested):
        table, index = place
        size = table.orbits[index].size
        print(f"orbit without edges: {size} facets, at index {index} in the table k = {table.k}")

    sets = "the rows with y = -1" if answer.tested.form == "cut" else "stable sets"
    if face.violator is not None:
        print(wrapped(_braced(face.violator), head="violator: "))
    if face.witnesses:
        print(f"witnesses ({sets}, tight and affinely independent):")
        print(wrapped(" ".join(map(_braced, face.witnesses))))


def _braced(vertices: "VertexSet") -> str:
    return "{" + ",".join(map(shown, vertices)) + "}"


def _json_record(answer: _Answer, is_lifted: bool) -> dict[str, Any]:
    face = answer.face
    tested = answer.tested
    on_all_rows = stab2.Inequality(tested, order=face.graph.n)
    return {
        "text": str(tested),
        "inequality": {"a": list(on_all_rows.a), "b": tested.b},
        "form": tested.form,
        "scaled": face.scaled,
        "order": face.graph.n,
        "lifted_from": str(answer.given) if is_lifted else None,
        "valid": face.valid,
        "violator": None if face.violator is None else json_label(face.violator),
        "dimension": face.dimension,
        "polytope_dimension": face.polytope_dimension,
        "is_facet": face.is_facet,
        "witnesses": json_label(face.witnesses),
        "name": tested.name,
        "orbit": _orbit_record(tested),
    }


def _orbit_record(inequality: "stab2.Inequality") -> dict[str, Any] | None:
    """Return a facet's orbit with the keys of `stab2 facets --orbits`, and its place in a table."""
    place = _place_in_a_table(inequality)
    if place is None:
        return None
    table, index = place
    orbit = table.orbits[index]
    keys = ("a", "b", "size", "incidence", "homogeneous", "name")
    return {"k": table.k, "index": index} | {key: getattr(orbit, key) for key in keys}
