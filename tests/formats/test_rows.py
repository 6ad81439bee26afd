"""Folding similar lines into runs makes edge lists fast, and changes no graph and no message."""

import random
import warnings
from functools import partial
from unittest.mock import patch

import networkx as nx
import pytest

from stab2.errors import Stab2Error
from stab2.formats import cells
from stab2.formats.graphs.recognition import parse_choice, parse_graphs
from stab2.formats.rows import Run, count_lines, fold_runs, unfolded
from stab2.formats.settings import ReaderSettings

# Templates for the line of an edge, filled with its two ends and a third number.
LINES = [
    *("New York {},Le Mans {}", '"v {}";"v {}";{}'),
    *('"HLA-{}","Köln.{}"', '"{}" "{}" {}'),
    *("{} {}", "{}\t{}", " {}  {} ", "{},{}", "{}; {}", "v{} v{}", "v{},w{}", "n{}\tn{}"),
    *(
        "{} {} {}",
        "{},{},{}",
        "{} {} -{}.5e-1",
        "v{} v{} {}",
        "{} {} {{}}",
        "v{} v{} {{'weight': {}}}",
    ),
]
# What may stand above the edges, which is often nothing.
ABOVE = [
    *[""] * 6,
    *("{n} {m}\n", "{n}\n", "{n} {n} {m}\n", "{n} 7\n", "My graph\n", "# note\n\n", "[\n"),
    *("source,target\n", "from to\n", ",source,target\n", "target source\n", "v3 v4\n"),
]
# Lines that interrupt a run.
STRAYS = [
    "",
    "# note",
    "7",
    "v7",
    "1 2 3 4",
    "3 x",
    "3,4",
    "5 5",
    "007 8",
    "1 2 0",
    "9" * 15 + " 1",
    "]",
]


def outcome(content, format):
    """Return the format followed by the graphs or errors, and the warnings."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            format_name, records = parse_graphs(content, parse_choice(format), "g")
            result = [format_name]
            for _, graph in records:
                is_error = isinstance(graph, Exception)
                result.append(str(graph) if is_error else (graph.labels, graph.edges.tolist()))
        except Stab2Error as error:
            result = [str(error)]
    return result, [str(warning.message) for warning in caught]


def random_list(rng):
    """Return a long table that is an edge list, or only looks like one."""
    n = rng.choice([30, 90, 400])
    first = rng.choice([0, 1, 1, 500])
    cycle = nx.cycle_graph(rng.sample(range(n), n))
    rows = rng.choice(
        [
            [
                (*edge, rng.randint(0, 40) - first)
                for edge in nx.gnm_random_graph(n, 120, rng).edges
            ],
            [(u, v, 1 - first) for u, v in cycle.edges],
            [(*cycle[v], 1 - first) for v in range(n)],  # METIS
            [(v, *cycle[v]) for v in range(n)],  # adjacency lists
            [(i + 1 - first, *edge) for i, edge in enumerate(cycle.edges)],  # numbered rows
        ]
    )
    line = rng.choice(LINES)
    lines = [line.format(*(x + first for x in row)) for row in rows]
    for _ in range(rng.choice([0, 0, 0, 1, 2])):
        lines.insert(rng.choice([len(lines), rng.randrange(len(lines))]), rng.choice(STRAYS))
    return (
        rng.choice(ABOVE).format(n=n, m=len(rows)) + "\n".join(lines) + rng.choice(["\n", "\n", ""])
    )


@pytest.mark.slow
def test_a_folded_table_reads_as_the_plain_one():
    rng = random.Random(0)
    fold_nothing = partial(fold_runs, settings=ReaderSettings(shortest_run_lines=10**9))
    folded = 0
    formats = set()
    for _ in range(1000):
        text = random_list(rng)
        format = rng.choice([None] * 5 + ["edgelist", "edgelist:names"])
        result, messages = outcome(text.encode(), format)
        with patch.object(cells, "fold_runs", fold_nothing):
            assert (result, messages) == outcome(text.encode(), format), text
        _, runs = fold_runs(text)
        if runs:
            folded += 1
        formats.add(result[0])
    assert folded > 500
    assert {"edgelist", "adjlist"} <= formats


@pytest.mark.parametrize("line", LINES)
def test_a_long_list_is_a_few_rows(line):
    text = "".join(line.format(i, i + 1, 3) + "\n" for i in range(2000))
    rows = cells.split_rows(text, fold=True)
    assert len(rows) < 40
    assert count_lines(rows) == 2000
    assert any(isinstance(row, Run) for row in rows)
    assert unfolded(rows) == cells.split_rows(text)


def test_a_long_cycle_in_metis_is_no_edge_list():
    cycle = nx.cycle_graph(random.Random(0).sample(range(1, 3001), 3000))
    text = "3000 3000\n" + "".join("{} {}\n".format(*cycle[v]) for v in range(1, 3001))
    (found, (_, edges)), _ = outcome(text.encode(), None)
    assert (found, edges) == ("metis", sorted(sorted((u - 1, v - 1)) for u, v in cycle.edges))
