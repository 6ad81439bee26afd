import errno
import os

import networkx as nx
import pytest

import stab2
from stab2.graphs.generators import generate
from stab2.graphs.quadratic import as_problem
from stab2.search.checkpoint import open_checkpoint
from stab2.search.node import NodeSolver
from tests.search.searches import (
    BLIND,
    KINDS,
    brute_force,
    proved,
    random_problem,
    stop_at,
)
from tests.settings import changed

GRAPH = generate("gnp:24,0.3,1")


@pytest.fixture
def log(tmp_path):
    """The checkpoint of a search that was interrupted."""
    settings = changed(BLIND, work_per_report=0)
    result = proved(GRAPH, settings, checkpoint=tmp_path / "log", progress=stop_at(7))
    assert result.status == "interrupted"
    return tmp_path / "log"


@pytest.mark.parametrize("kind", KINDS)
def test_a_search_resumes_from_wherever_its_file_ends(kind, tmp_path):
    for seed in range(4):
        problem, path = random_problem(kind, seed, [9, 10]), tmp_path / f"log{seed}"
        proved(problem, BLIND, checkpoint=path)
        whole = path.read_bytes()
        for size in range(0, len(whole), len(whole) // 9):
            path.write_bytes(whole[:size])
            assert proved(problem, BLIND, checkpoint=path).certificate.bound == brute_force(problem)
            assert path.read_bytes().startswith(whole[: whole.rfind(b"\n", 0, size) + 1])


def test_what_is_saved_is_not_done_again(log, monkeypatch):
    earlier = proved(GRAPH, BLIND, checkpoint=log, time_limit=1e-9)
    assert earlier.nodes >= 7
    first, saved = proved(GRAPH, BLIND, checkpoint=log), log.read_bytes()
    monkeypatch.setattr(NodeSolver, "rounds", lambda *_: pytest.fail("it works again"))
    second = proved(GRAPH, BLIND, checkpoint=log)
    assert [*second.certificate.lines()] == [*first.certificate.lines()]
    assert log.read_bytes() == saved


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (lambda text: text.replace(b'"bound":"', b'"bound":"-', 1), r"damaged in line \d"),
        (lambda text: b"\n".join(text.split(b"\n")[:2] + text.split(b"\n")[3:]), "in line 3"),
        (lambda text: text.replace(b'"version":3', b'"version":4'), "another version"),
        (lambda text: text.replace(b'"stable"', b'"maxcut"'), "another problem"),
        (lambda text: text.replace(b"\n", b"\r\n"), "rewritten"),
        (lambda text: b"my thesis", "no checkpoint"),
        (lambda text: b"\xff" * 5000, "no checkpoint"),
    ],
    ids=["bound", "line", "version", "problem", "line ends", "text", "binary"],
)
def test_any_other_file_is_refused_and_left_alone(log, change, complaint):
    log.write_bytes(content := change(log.read_bytes()))
    with pytest.raises(stab2.FormatError, match=complaint):
        stab2.solve(GRAPH, checkpoint=log)
    assert log.read_bytes() == content


def test_names_that_cannot_hold_a_checkpoint(log):
    for path in ("-", "", log.parent, log.with_suffix(".gz")):
        with pytest.raises(stab2.InputError, match="checkpoint"):
            stab2.solve(nx.path_graph(3), checkpoint=path)
    with (
        open_checkpoint(log, as_problem(GRAPH)),
        pytest.raises(stab2.InputError, match="another run"),
    ):
        stab2.solve(GRAPH, checkpoint=log)


def test_a_full_disk_ends_the_saving_and_not_the_search(log, monkeypatch):
    write, calls = os.write, []

    def filling(descriptor, data):
        if calls:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        calls.append(data)
        return write(descriptor, data[:10])

    with monkeypatch.context() as patch, pytest.warns(stab2.Stab2Warning, match="disk is full"):
        patch.setattr(os, "write", filling)
        optimum = proved(GRAPH, BLIND, checkpoint=log).optimum
    assert proved(GRAPH, BLIND, checkpoint=log).optimum == optimum is not None
