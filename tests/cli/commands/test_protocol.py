import json

import pytest


def test_saved_subsets_give_the_same_bounds_again(cli, tmp_path):
    options = ["--level", 3, "--rounds", 2, "--per-round", 5, "--save-subsets", tmp_path / "sets"]
    report = json.loads(cli("protocol", "HCpdQj{", *options, "--json").stdout)
    for name in ("J_E", "J_C"):
        assert report[name]["size"] == 10
        for hierarchy in ("esh", "cesh"):
            subsets = tmp_path / "sets" / f"{name}.json"
            again = cli(
                "bound", "HCpdQj{", "--subsets", subsets, "--hierarchy", hierarchy, "--json"
            )
            value = report[name][hierarchy]["upper_bound"]
            assert json.loads(again.stdout)["upper_bound"] == pytest.approx(value, abs=1e-4)
            assert 3.07 < value < 3.33


def test_one_set_as_a_table(cli):
    lines = cli("protocol", "HCpdQj{", "--level", 2, "--hierarchy", "cesh").stdout.splitlines()
    name, _, _, esh, cesh = lines[-1].split()
    assert (name, float(esh), float(cesh)) == pytest.approx(("J_C", 3.2729, 3.2763), abs=2e-4)
