"""Every --input-format that a message suggests reads that file."""

import random
import re
import sys
import warnings
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import scipy.io

import stab2
from stab2.errors import Stab2Error
from stab2.formats.advice import advice
from stab2.formats.graphs.recognition import parse_choice, parse_graphs
from stab2.graphs.graph import Graph
from tests.formats.graphs.graph_files import saved_bytes, summary
from tests.formats.test_fuzz import GRAPHS, PIECES

ARC = np.array([[0, 1], [0, 0]])
BANNER = "%%MatrixMarket matrix coordinate pattern general\n"
# A file, the format that is suggested for it, and what that must give.
CASES = [
    ("3 2\n1 2\n1 3\n", "edgelist:header", "3: 1-2 1-3"),
    ("3 2\n1 2\n1 3\n", "edgelist:noheader", "3: 1-2 1-3 2-3"),
    ("3 2\n1 2\n2 7\n", "edgelist:noheader", "7: 1-2 2-3 2-7"),
    ("4 4\n1 2\n2 3\n3 4\n4 9\n", "edgelist:noheader", "9: 1-2 2-3 3-4 4-9"),
    ("4 2\n10 20\n20 30\n", "edgelist:header", "4: 10-20 20-30"),
    ("4 5\n1 2\n2 3\n", "edgelist:header,nocount", "4: 1-2 2-3"),
    ("4 5\n1 2 7\n2 3 7\n", "edgelist:nocount", "4: 1-2 2-3"),
    ("1 2\n4 5\n", "edgelist:names", "4: 1-2 4-5"),
    ("Knoten Nachbar\n1 2\n4 5\n", "edgelist:names", "4: 1-2 4-5"),
    ("10 20\n20 30\n", "edgelist:1", "30: 10-20 20-30"),
    ("1 2\n2 3\n3 x\n", "edgelist:names", "4: 1-2 2-3 3-x"),
    ("s1 2\n2 3\n", "edgelist:names", "3: s1-2 2-3"),
    ("s 2\n2 3\n", "edgelist:names,noheader", "3: s-2 2-3"),
    ("a b\nb -1\n", "edgelist:names", "3: a-b b--1"),
    ("My graph\na b\nb c\n", "edgelist:noheader", "5: My-graph a-b b-c"),
    ("who whom\na b\nb c\n", "edgelist:header", "3: a-b b-c"),
    ("1 2\n2 3 4\n3 4\n", "edgelist", "4: 1-2 2-3 3-4"),
    ("a b x\nb c y\n", "edgelist", "3: a-b b-c"),
    ("1 2 x\n2 3 y\n", "edgelist", "3: 1-2 2-3"),
    ("4 4\n2 4\n1 3\n2 4\n1 3\n", "metis", "4: 1-2 1-4 2-3 3-4"),
    ("4 4\n2 4\n1 3\n2 4\n1 3\n", "edgelist", "4: 1-3 2-4"),
    ("4 6\n2 3 4\n1 3\n1 2 4\n1 3\n", "metis:nocount", "4: 1-2 1-3 1-4 2-3 3-4"),
    ("4 5\n2 3 4\n1 3\n1 2 4\n1\n", "metis:undirected", "4: 1-2 1-3 1-4 2-3 3-4"),
    ("p edge 3 3\ne 1 2\ne 2 3\n", "dimacs:nocount", "3: 1-2 2-3"),
    (b"11\np edge 3 3\n\x00\x80\x40", "dimacs:nocount", "3: 1-2 2-3"),
    ("p sp 2 1\na 1 2 7\n", "dimacs:undirected", "2: 1-2"),
    (BANNER + "2 2 1\n1 2\n", "mtx:undirected", "2: 1-2"),
    (BANNER + "2 2 3\n1 2\n2 1\n", "mtx:nocount", "2: 1-2"),
    ("0 0 0\n1 0 1\n0 0 0\n", "matrix:undirected", "3: 0-1 1-2"),
    (saved_bytes(np.save, ARC), "npy:undirected", "2: 0-1"),
    (saved_bytes(scipy.io.savemat, {"A": ARC}), "mat:undirected", "2: 1-2"),
    (saved_bytes(scipy.io.savemat, {"A": ARC, "B": ARC + ARC.T}), "mat:B", "2: 1-2"),
    ("1: 2 3\n2: 1\n3:\n", "adjlist:undirected", "3: 1-2 1-3"),
    ("digraph { a -> b }", "dot:undirected", "2: a-b"),
    ("*Vertices 2\n*Arcs\n1 2\n", "pajek:undirected", "2: 1-2"),
    ("dl n=2\ndata:\n0 1 0 0\n", "dl:undirected", "2: 1-2"),
    ("# a\nb\nc\n", "lgl", "3: a-b a-c"),
    ("# 3\n1 2\n2 5\n", "lgl", "3: 3-1 3-2"),
    *(
        (
            "\n".join(getattr(nx, f"generate_{kind}")(nx.DiGraph([(0, 1)]))),
            f"{kind}:undirected",
            "2: 0-1",
        )
        for kind in ("gml", "graphml", "gexf")
    ),
]
CONTENTS = [content if isinstance(content, bytes) else content.encode() for content, *_ in CASES]


def read(content, format=None):
    """Return the graphs, or None, and the formats that the messages suggest."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            records = [record for _, record in parse_graphs(content, parse_choice(format), "g")[1]]
        except Stab2Error as error:
            records = [error]
    errors = [record for record in records if not isinstance(record, Graph)]
    messages = " ".join(map(str, [*errors, *(warning.message for warning in caught)]))
    return None if errors else records, re.findall(r"--input-format (\S+)", messages)


@pytest.mark.parametrize("case", range(len(CASES)))
def test_the_suggestion_gives_the_graph_that_it_promises(case):
    content = CONTENTS[case]
    _, format, expected = CASES[case]
    assert format in read(content)[1]
    assert summary(read(content, format)[0][0]) == expected


def test_the_cases_reach_every_message_that_suggests_a_format():
    reached = set()

    def record_callers_of_advice(frame, event, _):
        if event == "call" and frame.f_code is advice.__code__:
            caller = frame.f_back
            reached.add((Path(caller.f_code.co_filename).name, caller.f_lineno))

    earlier_profiler = sys.getprofile()
    sys.setprofile(record_callers_of_advice)
    try:
        for content in [*CONTENTS, b"4 3\n1 2\n2 4\n4 9\n"]:
            read(content)
    finally:
        sys.setprofile(earlier_profiler)
    sites = {
        (path.name, number)
        for path in (Path(stab2.__file__).parent / "formats").rglob("*.py")
        for number, line in enumerate(path.read_text("utf-8").splitlines(), 1)
        if re.search(r"(?<!def )\badvice\(", line)
    }
    assert len(sites) > 15
    assert sites - reached == set()


@pytest.mark.slow
def test_no_suggestion_fails_on_any_damaged_file():
    rng = random.Random(0)
    suggested = set()
    for _ in range(4000):
        content = bytearray(rng.choice(CONTENTS + GRAPHS[:8]))
        for _ in range(rng.randint(1, 2)):
            start = rng.randint(0, len(content))
            content[start : start + rng.choice([0, 1, 1, 3])] = rng.choice(
                [*PIECES, b"7", b"1 2\n"]
            )
        given = rng.choice([None, None, None, "edgelist", "edgelist:header", "edgelist:noheader"])
        for format in read(bytes(content), given)[1]:
            assert read(bytes(content), format)[0], (bytes(content), given, format)
            suggested.add(format)
    assert len(suggested) > 20
