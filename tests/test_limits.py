"""What is too large is refused before the work, with the name of the limit."""

import gzip
import json
import subprocess
import sys
from fractions import Fraction
from functools import partial
from itertools import combinations

import networkx as nx
import pytest
from hypothesis import given

import stab2
from stab2.graphs.graph import Graph
from stab2.proofs import checker
from stab2.proofs.certificate import to_document
from stab2.runtime import memory
from stab2.strategies import graphs

HUGE = "circulant:999999:1,2,3,4,5,6,7,8,9"
FILES = {
    "dim.ieq": "DIM = 10000\nINEQUALITIES_SECTION\nx1 <= 1\nEND\n",
    "n19999.col": "p edge 19999 1\ne 1 2\n",
    "m5000.mtx": "%%MatrixMarket matrix coordinate real symmetric\n5000 5000 1\n1 1 0.5\n",
    "exponent.txt": "1e999999999 0\n0 1\n",
    "wide.txt": "0 " * 300_000,
    "one.txt": "1\n",
}
# A megabyte, and how often it is repeated. Members of gzip may follow each other.
BOMBS = {"line.gz": (b"1 " * 2**19, 200), "lists.gz": (b"[1]," * 2**18, 180)}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    for name, (block, times) in BOMBS.items():
        (tmp_path / name).write_bytes(gzip.compress(block, 1) * times)
    return tmp_path


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs ulimit")
@pytest.mark.parametrize(
    ("command", "limit"),
    [
        ("traf dim.ieq", "ulimit -v"),
        ("bound n19999.col --complement", "ulimit -v"),
        ("member m5000.mtx", "limit of 250"),
        (f"bound {HUGE}", "ulimit -v"),
        ("bound cycle:99999", "limit of 20000"),
        ("bound line.gz", "limit of 8 MB"),
        ("bound lists.gz", "ulimit -v"),
        ("check lists.gz cycle:5", "ulimit -v"),
        ("bound cycle:5 --subsets lists.gz", "ulimit -v"),
        ("vertices 18 --scaled", "ulimit -v"),
        ("member wide.txt", "limit of order 250"),
        ("member exponent.txt", "exponent beyond the limit of 9999"),
    ],
)
def test_a_refusal_under_ulimit(folder, stab2_command, command, limit):
    # BLAS reserves address space for each core, and this test is not about the machine.
    shell = ["bash", "-c", 'ulimit -v 2000000; OPENBLAS_NUM_THREADS=1 exec "$@"', "-"]
    run = subprocess.run([*shell, *stab2_command, *command.split()], capture_output=True, text=True)
    assert (run.returncode, run.stdout) == (2, "")
    assert limit in run.stderr.splitlines()[-1]


@pytest.mark.parametrize("graph", [HUGE, "n19999.col"])
@pytest.mark.parametrize(
    "command",
    [
        "bound",
        "protocol",
        "sweep -j 1",
        "export --level 0",
        "vertices",
        "facets --graph",
        "member one.txt --graph",
        "check proof.json",
    ],
)
def test_no_command_builds_a_graph_that_it_will_refuse(folder, cli, monkeypatch, command, graph):
    def fail(*_):
        pytest.fail("the work was begun")

    (folder / "proof.json").write_text('{"format": "stab2-certificate", "version": 1}')
    monkeypatch.setattr(memory, "available_memory", lambda: 10**10)
    monkeypatch.setattr("numpy.indices", fail)  # The generators begin by listing the vertices.
    monkeypatch.setattr(Graph, "complement", fail)
    run = cli(*command.split(), graph, "--complement")
    assert run.returncode == 2 and "limit" in run.stderr


def test_python_refuses_as_early(monkeypatch):
    from scipy import sparse

    monkeypatch.setattr(memory, "available_memory", lambda: 10**8)
    for call in (
        lambda: stab2.read_graph(HUGE),
        lambda: stab2.membership(sparse.eye_array(50_000)),
        lambda: stab2.exact_subgraph_rows(20_000, [(0, 1)]),
        max(stab2.facet_table(7).orbits, key=lambda orbit: orbit.size).members,
    ):
        with pytest.raises(stab2.TooLargeError, match="limit"):
            call()


@pytest.mark.parametrize(
    ("line", "folder", "limit", "stat"),
    [
        ("0::/job/step", "job", "memory.max", "anon 1000\nfile 7\n"),
        (
            "4:cpu,memory:/job/step",
            "memory/job",
            "memory.limit_in_bytes",
            "rss 5\ntotal_rss 1000\n",
        ),
        ("0::/outside/the/container", ".", "memory.max", "anon 1000\n"),
    ],
)
def test_the_limit_of_a_cgroup_above_counts(tmp_path, monkeypatch, line, folder, limit, stat):
    (tmp_path / "own").write_text(f"1:name=systemd:/\n{line}\n")
    (tmp_path / folder / "step").mkdir(parents=True)
    (tmp_path / folder / "step" / limit).write_text("max\n")
    (tmp_path / folder / limit).write_text("100001000\n")
    (tmp_path / folder / "memory.stat").write_text(stat)
    in_these_files = partial(memory.free_in_cgroups, tmp_path / "own", root=tmp_path)
    monkeypatch.setattr(memory, "free_in_cgroups", in_these_files)
    assert memory.available_memory() == 10**8
    with pytest.raises(stab2.TooLargeError, match=r"the cgroup's limit leaves 0\.1 GB"):
        stab2.bound(nx.cycle_graph(601))


def proof_for_empty(n, **changes):
    blank = {"bound": str(n), "multiplier_scale": "1", "cuts": [], "factor": [[]] * (n + 1)}
    return to_document(stab2.bound(nx.empty_graph(n), 0).certificate) | blank | changes


def test_the_checker_counts_its_work_first(folder, cli, monkeypatch):
    cut = {"multiplier": 0, "b": 20, "terms": [[v, v, 1] for v in range(20)]}
    (folder / "proof.json").write_text(json.dumps(proof_for_empty(20, cuts=[cut] * 200)))
    listed = []
    monkeypatch.setattr(checker, "is_valid", lambda *cut: listed.append(cut) or True)
    run = cli("check", "proof.json", "empty:20")
    assert (run.returncode, listed) == (2, [])
    assert "limit of 1e+09 steps" in run.stderr and "--max-work" in run.stderr
    assert cli("check", "proof.json", "empty:20", "--max-work", "5e9").returncode == 0
    assert len(listed) == 200


@pytest.mark.parametrize(
    "changes", [{"automorphisms": [list(range(30))] * 200}, {"factor": [[10**999] * 31] * 31}]
)
def test_maps_and_long_numbers_are_work_too(changes):
    graph = nx.empty_graph(30)
    assert stab2.check_certificate(proof_for_empty(30), graph, max_work=1e5).upper_bound == 30
    with pytest.raises(stab2.TooLargeError, match="max_work"):
        stab2.check_certificate(proof_for_empty(30, **changes), graph, max_work=1e5)


@given(graphs(max_order=8))
def test_the_count_of_stable_sets(graph):
    subsets = (s for size in range(len(graph) + 1) for s in combinations(graph, size))
    expected = sum(not graph.subgraph(subset).edges for subset in subsets)
    assert checker._count_stable_sets(list(graph), set(graph.edges)) == expected


def test_a_valid_bound_beyond_the_floats(folder, cli):
    bound = 10**400 + 2
    cut = {"multiplier": 1, "b": 10**400, "terms": []}
    (folder / "proof.json").write_text(json.dumps(proof_for_empty(2, cuts=[cut], bound=str(bound))))
    run = cli("check", "proof.json", "empty:2", "--json")
    record = json.loads(run.stdout)
    assert (run.returncode, record["upper_bound"], Fraction(record["exact_bound"])) == (
        0,
        bound,
        bound,
    )


def test_a_check_that_runs_out_of_memory_does_not_call_the_proof_false(folder, cli, monkeypatch):
    def exhaust(*_):
        raise MemoryError

    (folder / "proof.json").write_text(json.dumps(proof_for_empty(2)))
    monkeypatch.setattr(checker, "fmpz_mat", exhaust)
    assert cli("check", "proof.json", "empty:2").returncode == 2
