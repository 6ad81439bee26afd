"""A checkpoint that was edited, and given new checksums, cannot make a result false."""

import json
import zlib
from fractions import Fraction

import networkx as nx
import pytest

import stab2
from stab2.graphs.generators import generate
from stab2.proofs.leaves import as_line, leaf_of
from stab2.search.settings import SearchSettings
from tests.search.searches import BLIND, KINDS, SEMIDEFINITE, brute_force, proved, random_problem
from tests.settings import changed

PETERSEN = nx.petersen_graph()


def read_log(path):
    head, *lines = path.read_bytes().splitlines(keepends=True)
    parts = [line.rstrip(b"\n").split(b"\t") for line in lines]
    return head, [(json.loads(report), leaf) for _, report, leaf in parts]


def write_log(path, head, entries):
    content, checksum = head, zlib.crc32(head)
    for report, leaf in entries:
        rest = b"%s\t%s\n" % (json.dumps(report).encode(), leaf)
        checksum = zlib.crc32(rest, checksum)
        content += b"%08x\t%s" % (checksum, rest)
    path.write_bytes(content)


@pytest.fixture(params=[SEMIDEFINITE, None], ids=["semidefinite leaf", "elimination"])
def edited(tmp_path, request):
    """Return a function that changes the only node of the Petersen graph's checkpoint."""
    path = tmp_path / "log"
    proved(PETERSEN, request.param, checkpoint=path)
    head, [(report, leaf)] = read_log(path)

    def edit(changes, change_leaf=lambda leaf: leaf):
        changed = report | {"solution": report["solution"][:3]} | changes
        write_log(path, head, [(changed, change_leaf(leaf))])
        return path

    return edit


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"bound": "3"}, "does not prove its bound"),
        ({"solution": [0, 1, 2, 3, 4]}, "breaks a constraint"),
        ({"solution": [10]}, "no ascending list"),
        ({"node": 1}, "no such node"),
        ({"node": -1}, "no such node"),
        ({"bound": 3}, "no report"),
        ({"rule": {"drop": [[0]]}}, "cannot be dropped"),
        ({"rule": {"parts": [[0, 1, 2, 3, 4], [5, 6, 7, 8, 9]]}}, "not independent"),
        ({"rule": {"branch": [0], "automorphisms": [[1, 0, *range(2, 10)]]}}, "automorphism"),
        ({"rule": {"branch": [11], "automorphisms": []}}, "no ascending list"),
        ({"rule": []}, "not just one"),
    ],
)
def test_a_false_line_is_refused_and_left_alone(changes, cause, edited):
    content = (path := edited(changes)).read_bytes()
    with pytest.raises(stab2.FormatError, match=f"damaged in line 2 .*{cause}"):
        stab2.solve(PETERSEN, jobs=1, checkpoint=path)
    assert path.read_bytes() == content


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda leaf: leaf.replace(b'"bound":"4"', b'"bound":"3"'), "do not add up"),
        (lambda leaf: leaf[:-1], "no JSON"),
        (lambda leaf: b"[]", "missing"),
    ],
)
def test_so_is_a_false_leaf(change, cause, edited):
    with pytest.raises(stab2.FormatError, match=cause):
        stab2.solve(PETERSEN, jobs=1, checkpoint=edited({"bound": "3"}, change))


def test_a_leaf_that_there_was_no_time_to_check_is_not_used(edited, clock):
    slow_checker = changed(SearchSettings(), checker_steps_per_second=1)
    with pytest.warns(stab2.Stab2Warning, match="no time to check 1 leaf"):
        result = proved(PETERSEN, slow_checker, checkpoint=edited({"bound": "3"}), time_limit=10)
    assert result.status == "time_limit"
    assert result.upper_bound >= 4


def test_a_later_leaf_with_pairs_closes_a_node_that_was_branched(tmp_path):
    """Released versions wrote such lines."""
    graph, path = generate("paley:17"), tmp_path / "log"
    proved(graph, BLIND, checkpoint=path)
    head, [(branching, weak_leaf), *_] = read_log(path)
    assert "branch" in branching["rule"]
    strong = stab2.bound(graph, 0, pairs="all")
    leaf = as_line(leaf_of(strong.certificate, Fraction(1), Fraction(3)))
    report = {"node": 0, "solution": [*strong.solution], "bound": "3", "rule": None}
    write_log(path, head, [(branching, weak_leaf), (report, leaf)])
    verdict = stab2.check_certificate(proved(graph, checkpoint=path), graph)
    assert (verdict.optimum, verdict.leaves, verdict.pairs) == (3, 1, strong.pairs)
    assert strong.pairs > 0


@pytest.mark.parametrize("kind", KINDS)
def test_no_lowered_bound_in_a_tree_changes_the_optimum(kind, tmp_path):
    problem, path, refusals = random_problem(kind, 3, [10]), tmp_path / "log", 0
    proved(problem, BLIND, checkpoint=path)
    head, entries = read_log(path)
    for number, (report, leaf) in enumerate(entries[:25]):
        write_log(path, head, [*entries[:number], (report | {"bound": "0"}, leaf)])
        try:
            assert proved(problem, BLIND, checkpoint=path).exact_optimum == brute_force(problem)
        except stab2.FormatError:
            refusals += 1
    assert refusals


@pytest.mark.filterwarnings("ignore:there was no time to check")
def test_reading_a_long_checkpoint_heeds_the_time_limit(tmp_path, clock):
    graph, path = generate("gnp:24,0.3,1"), tmp_path / "log"
    whole, content = proved(graph, BLIND, checkpoint=path), path.read_bytes()
    clock.tick = 1
    with pytest.warns(stab2.Stab2Warning, match="time limit ended in line"):
        assert proved(graph, BLIND, checkpoint=path, time_limit=5).nodes < whole.nodes
    assert path.read_bytes() == content
