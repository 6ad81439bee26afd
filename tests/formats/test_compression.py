import bz2
import gzip
import lzma
import sys

import networkx as nx
import pytest

import stab2

PACKERS = {"gz": gzip, "bz2": bz2, "xz": lzma}
PETERSEN = "p td 10 15\n" + "".join(f"{u + 1} {v + 1}\n" for u, v in nx.petersen_graph().edges)

pytestmark = pytest.mark.parametrize("suffix", PACKERS)


def test_a_packed_graph_is_read_under_any_name(suffix, cli, tmp_path):
    for name in f"graph.gr.{suffix}", "graph":
        (tmp_path / name).write_bytes(PACKERS[suffix].compress(PETERSEN.encode()))
        assert "alpha        4\n" in cli("solve", tmp_path / name).stdout


def test_damage_is_named(suffix, tmp_path):
    packed = PACKERS[suffix].compress(PETERSEN.encode())
    for content in packed[:-9], packed[:30] + bytes(8) + packed[38:]:
        (tmp_path / "graph").write_bytes(content)
        with pytest.raises(stab2.FormatError, match="data is truncated or damaged"):
            stab2.read_graph(tmp_path / "graph")


def test_a_name_that_promises_packing_gets_it(suffix, cli, tmp_path):
    points = tmp_path / f"k2.poi.{suffix}"
    cli("vertices", 2, "-o", points)
    assert PACKERS[suffix].decompress(points.read_bytes()).startswith(b"DIM = 3")
    assert "already exists with this content" in cli("vertices", 2, "-o", points).stderr
    cli("traf", points)
    assert len(stab2.Polyhedron.read(tmp_path / "k2.poi.ieq").inequalities) == 4
    proof = tmp_path / f"proof.jsonl.{suffix}"
    cli("solve", "cycle:5", "--certificate", proof)
    assert cli("check", proof, "cycle:5").returncode == 0


def test_a_python_without_the_module_says_so(suffix, tmp_path, monkeypatch):
    (tmp_path / "graph").write_bytes(PACKERS[suffix].compress(PETERSEN.encode()))
    monkeypatch.setitem(sys.modules, PACKERS[suffix].__name__, None)
    with pytest.raises(stab2.FormatError, match="built without"):
        stab2.read_graph(tmp_path / "graph")
