import json

import pytest

import stab2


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


def without_seconds(record):
    if not isinstance(record, dict):
        return record
    return {key: without_seconds(value) for key, value in record.items() if key != "seconds"}


def test_several_graphs_and_levels_give_what_each_gives_alone(cli):
    options = ["--rounds", 1, "--json"]
    levels = ["--level", "2-3,0"]
    records = json.loads(cli("protocol", "HCpdQj{", "cycle:5", *levels, *options).stdout)
    assert [record["level"] for record in records] == [0, 2, 3] * 2
    for record in records:
        alone = cli("protocol", record.pop("graph"), "--level", record["level"], *options)
        assert without_seconds(record) == without_seconds(json.loads(alone.stdout))


def test_a_collection_saves_the_subsets_of_each_run(cli, tmp_path):
    (tmp_path / "two.g6").write_text("Dhc\nHCpdQj{\n")
    options = ["--level", "2,3", "--rounds", 1, "--complement", "--save-subsets", tmp_path / "sets"]
    records = json.loads(cli("protocol", tmp_path / "two.g6", *options, "--json").stdout)
    assert [record["m"] for record in records] == [5, 5, 19, 19]
    assert len(list((tmp_path / "sets").iterdir())) == 8
    assert (tmp_path / "sets" / "2-two.g6_2-k3-J_C.json").exists()


def test_an_unsolved_value_has_a_star(cli, clock):
    clock.tick = 1
    options = ["--rounds", 1, "--time-limit", 0.5, "--format", "latex"]
    latex = cli("protocol", "gnp:20,0.3,1", *options).stdout
    assert latex.count(r"\rlap{$^{*}$}") == 4
    assert "not solved" in latex


@pytest.mark.parametrize(
    ("failure", "status", "text", "latex", "record"),
    [
        (stab2.SolverError("it failed"), 0, "error", r"$\dagger$", {"error": "it failed"}),
        (KeyboardInterrupt(), 130, "not run", "--", None),
    ],
)
def test_a_run_that_ends_early_costs_no_other(
    failure, status, text, latex, record, cli, monkeypatch
):
    real_protocol = stab2.subgraph_protocol

    def failing_at_level_2(graph, order, *arguments, **options):
        if order == 2:
            raise failure
        return real_protocol(graph, order, *arguments, **options)

    monkeypatch.setattr(stab2, "subgraph_protocol", failing_at_level_2)
    command = ["protocol", "cycle:5", "--level", "0,2", "--hierarchy", "esh"]
    result = cli(*command)
    assert result.returncode == status
    assert result.stdout.splitlines()[-2].split()[:3] == ["cycle:5", "0", "J_E"]
    assert result.stdout.splitlines()[-1].endswith(text)
    assert f"& ESH & 2.2361 & {latex} " in cli(*command, "--format", "latex").stdout
    assert json.loads(cli(*command, "--json").stdout)[1]["J_E"] == record


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("absent.col", "absent.col"),
        ("--level 2 3", "commas"),
        ("--level 3-2", "level"),
        ("cycle:7 --rounds 0", "rounds"),
        ("cycle:7 --solver x", "solver"),
        ("--json --format latex", "contradicts"),
    ],
)
def test_bad_input_is_refused_before_the_work(arguments, cause, cli, tmp_path):
    result = cli("protocol", "cycle:5", *arguments.split(), "--save-subsets", tmp_path / "sets")
    assert (result.returncode, result.stdout) == (2, "")
    assert cause in result.stderr
    assert not (tmp_path / "sets").exists()


def test_of_a_repeated_level_the_last_counts_as_for_any_option(cli):
    done = cli("protocol", "cycle:5", "--level", 3, "--level", 2, "--rounds", 1, "--json")
    assert json.loads(done.stdout)["level"] == 2
