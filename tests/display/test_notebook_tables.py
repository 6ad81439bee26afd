"""Lists of results are tables in a notebook, and otherwise what they always were."""

import copy
import html
import json
import pickle
import re
import weakref
from collections.abc import Generator
from dataclasses import asdict, replace
from itertools import count, islice

import networkx as nx
import pytest

import stab2
from stab2.experiments.sweep import SweepRow

DisplayFormatter = pytest.importorskip("IPython.core.formatters").DisplayFormatter

PENTAGON = nx.cycle_graph(5)
SQUARE = [(0, 0), (0, 1), (1, 0), (1, 1)]
# It is no graph, so it gives a row without any solver.
INVALID = [[0, 1]]
ROW = SweepRow("g", n=5, m=5, level=0, hierarchy="esh", gap=0.0, level_solved=True)


def shown(result):
    data, _ = DisplayFormatter().format(result)
    return data["text/html"]


def cells(result):
    """Return the text of each cell below the headings, row by row."""
    rows = re.findall(r"<tr>(<td.*?)</tr>", shown(result))
    texts = [re.findall(r"<td.*?>(.*?)</td>", row) for row in rows]
    return [[html.unescape(re.sub("<.*?>", "", text)) for text in row] for row in texts]


LISTS = {
    "orbits": (tuple, lambda: stab2.facet_table(5).orbits),
    "orbits of cuts": (tuple, lambda: stab2.facet_table(5, form="cut").orbits),
    "selected": (tuple, lambda: stab2.facet_table(6).select(name="hypermetric")),
    "classes": (list, lambda: stab2.facet_table(3, form="cut").permutation_classes()),
    "of a graph": (tuple, lambda: stab2.graph_polytope(PENTAGON).orbits()[:]),
    "facets": (tuple, lambda: stab2.Polyhedron(SQUARE).orbits().orbits),
    "rays": (tuple, lambda: stab2.Polyhedron(inequalities=[(-1, 0)]).orbits()[:]),
    "verdicts": (list, lambda: stab2.theory.verify("lemma3-without-zeros", examples=20)),
    "rows": (list, lambda: stab2.SweepTable(stab2.sweep([PENTAGON], [0, 3], jobs=1))),
}


@pytest.mark.parametrize(("kind", "make"), LISTS.values(), ids=LISTS)
def test_a_list_and_its_slices_are_tables_and_stay_what_they_were(kind, make):
    items = make()
    plain = kind(items)
    assert len(cells(items)) == len(items) > 0
    assert cells(items[:1]) == cells(items)[:1]
    assert "no rows" in shown(items[:0])
    assert isinstance(items, kind) and isinstance(items[::-1], kind)
    assert items == plain and repr(items) == repr(plain)
    assert items + plain == plain + items == plain * 2
    assert kind is list or hash(items) == hash(plain)
    for same in (pickle.loads(pickle.dumps(items)), copy.deepcopy(items)):
        assert same == items and shown(same) == shown(items)


def test_classes_keep_their_form_and_go_into_json():
    classes = stab2.facet_table(2, form="cut").permutation_classes()
    assert all(r"\ge" in row[1] for row in cells(classes[1:]))
    assert json.dumps(classes) == json.dumps(list(classes))


def test_orbits_with_a_group_have_a_title():
    assert "11 facets in 3 classes" in shown(stab2.graph_polytope(PENTAGON).orbits())
    orbits = stab2.Polyhedron(SQUARE).orbits()
    assert "group of order 8" in shown(orbits)
    assert cells(orbits) == [["0", "(-1, 0)", "0", "4", "2"]]
    assert asdict(orbits)["orbits"] == ({"a": (-1, 0), "b": 0, "size": 4, "incidence": 2},)


def test_a_long_list_is_cut():
    data, _ = DisplayFormatter().format(stab2.facet_table(7).orbits)
    assert data["text/html"].count("<tr><td") == data["text/plain"].count("Orbit(") == 12
    assert "135 more" in data["text/html"] and "135 more" in data["text/plain"]


def test_users_text_stays_text():
    text = r"<b>$x$ \(y\) \begin{z} *a* &amp;"
    row = SweepRow(text, error=text + "\udcff")
    assert cells(row) == [[text, "", "", "", rf"error: {text}\udcff"]]
    assert not re.search(r"<b>|\$x|\\\(|\\begin", shown(row))


def test_level_0_of_the_pentagon_does_not_read_as_exact(cli):
    first, second = stab2.sweep({"C5": PENTAGON}, [0, 3], jobs=1)
    assert repr(first) == (
        "<SweepRow 'C5', ESH level 0: upper bound 2.2361, best solution 2, alpha 2; "
        "the level is not exact: off by at least 0.23>"
    )
    assert cells(first)[0][4:9] == ["2.2361", "2", "2", "not exact: off by at least 0.23", "yes"]
    assert "the level is exact to within" in repr(second)
    shown = cli("bound", "cycle:5", "--level", 0).stdout
    assert "(solved to 1e-4; its value is not the optimum)" in shown
    assert "(solved to 1e-4)" in cli("bound", "cycle:5", "--level", 3).stdout


@pytest.mark.parametrize(
    ("lower", "upper", "fields", "verdict"),
    [
        (2, 2.0, {"alpha": 2}, "exact"),
        (2, 2.00005, {"alpha": 2, "gap": 5e-5}, "exact to within 0.00005"),
        (2, 3.5, {}, "not known to be exact"),
        (2, 2.5, {"alpha": 2, "gap": 0.5, "level_solved": False}, "not known to be exact"),
        (2, 2.5, {"alpha": 2, "gap": 0.25, "level_solved": False}, "not exact: off by at least"),
        (2e-6, 2.3e-6, {"alpha": 2e-6, "gap": 3e-7}, "not known to be exact"),
        (-2.5, -2, {"alpha": -2, "minimize": True, "problem": "qubo"}, "not exact"),
    ],
)
def test_a_row_claims_only_what_its_numbers_show(lower, upper, fields, verdict):
    row = replace(ROW, lower_bound=lower, upper_bound=upper, **fields)
    assert f"the level is {verdict}" in repr(row)
    assert ("SDP not solved" in repr(row)) == (not row.level_solved)


def test_bounds_are_rounded_outwards_on_their_own_side():
    maximised = replace(ROW, lower_bound=2, upper_bound=2.00001)
    minimised = replace(ROW, lower_bound=-2.00001, upper_bound=-2, minimize=True, problem="qubo")
    assert "lower bound -2.0001, best solution -2" in repr(minimised)
    table = stab2.SweepTable([maximised, minimised])
    assert [row[4] for row in cells(table)] == ["2.0001 (upper)", "-2.0001 (lower)"]


def test_displaying_an_endless_sweep_loses_no_row():
    numbers = count()
    rows = stab2.sweep((INVALID for _ in numbers), jobs=1)
    assert "0 rows" in repr(rows) and next(numbers) == 0
    assert len(cells(rows)) == 50 and "and more" in shown(rows)
    assert [row.graph for row in islice(rows, 70)] == list(map(str, range(70)))
    assert cells(rows)[0][0] == "70" and "already yielded 70 rows" in shown(rows)


def test_iterating_keeps_no_row():
    rows = stab2.sweep([INVALID] * 3, jobs=1)
    first = weakref.ref(next(rows))
    assert len(list(rows)) == 2 and first() is None
    assert "SweepTable" in shown(rows)


@pytest.mark.parametrize(
    ("error", "later"), [(OSError, OSError), (KeyboardInterrupt, stab2.Stab2Error)]
)
def test_what_ends_a_display_also_ends_the_iteration(error, later):
    def graphs():
        yield INVALID
        raise error

    rows = stab2.sweep(graphs(), jobs=1)
    with pytest.raises(error):
        rows._repr_html_()
    with pytest.raises(later):
        rows._repr_html_()
    assert next(rows).graph == "0"
    with pytest.raises(later):
        next(rows)
    assert list(rows) == []


@pytest.mark.parametrize("is_displayed", [False, True])
def test_a_sweep_is_a_generator(is_displayed):
    closed, thrown = (stab2.sweep([INVALID] * 3, jobs=1) for _ in range(2))
    if is_displayed:
        assert shown(closed) == shown(thrown)
    assert isinstance(closed, Generator) and iter(closed) is closed
    assert closed.send(None).graph == "0"
    closed.close()
    with pytest.raises(KeyError):
        thrown.throw(KeyError())
    assert list(closed) == list(thrown) == []


@pytest.mark.parametrize("is_dropped", [False, True])
def test_a_displayed_sweep_lets_go_of_its_input_and_its_workers(is_dropped):
    graphs = (INVALID for _ in count())
    reference = weakref.ref(graphs)
    rows = stab2.sweep(graphs, jobs=2)
    del graphs
    rows._repr_html_()
    if is_dropped:
        del rows
    else:
        rows.close()
    assert reference() is None
