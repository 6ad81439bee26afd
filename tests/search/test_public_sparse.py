"""The public sparse instances have their known optima, with proofs that the checker accepts."""

import json

import pytest


@pytest.mark.parametrize(
    ("name", "problem", "optimum"),
    [
        ("t2g15_5555", "maxcut", 15051133),
        ("t2g20_5555", "maxcut", 24838942),
        ("t3g7_5555", "maxcut", 28302918),
        ("G11.txt", "maxcut", 564),
        ("g000981.mc", "maxcut", 4102042),
        ("ca-netscience.mc", "maxcut", 636),
        ("road-euroroad.wel", "maxcut", 1322),
        ("vc-exact_007.gr", "stable", 4397),
        ("vc-exact_021.gr", "stable", 19655),
        ("Grids_11.mwvc", "stable", 2406.4427814),
    ],
)
def test_a_public_sparse_instance_is_solved(cli, instances, tmp_path, name, problem, optimum):
    given = instances / "sparse" / name, "--problem", problem, "--json"
    proof = tmp_path / "proof.jsonl"
    solved = json.loads(cli("solve", *given, "-j", 1, "--certificate", proof).stdout)
    checked = json.loads(cli("check", proof, *given).stdout)
    assert solved["optimum"] == checked["optimum"] == optimum
    assert b'"factor":[[' not in proof.read_bytes()
