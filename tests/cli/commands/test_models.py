"""QUBOs and Ising models in the commands: what is said about a file, and in which words."""

import json
import re
import subprocess

import pytest

import stab2

QUBO = ("--problem", "qubo")
ISING = ("--problem", "ising")
# At x = 0, 1, 1, 0 it has its minimum 6, and at 0, 0, 1, 1 its maximum 16.
WITH_OFFSET = "# ObjectiveOffset 10\n4 5\n1 1 -1\n2 2 -2\n1 2 2\n2 3 -1\n3 4 3\n"
# Its least energy is -3.5, at s = -1, 1, -1, 1.
SPINS = "# vartype=SPIN\n0 0 0.5\n0 1 1\n1 2 1\n2 3 1\n"
MAXIMISED = "Maximize\n obj: 2 a + 3 b + c + 1\nSubject To\n ab: a + b <= 1\nBinary\n a b c\nEnd\n"
WORDS_OF_GRAPHS = re.compile(r"(?<!--)graph|vert(ex|ices)|\bedge|alpha|α|\bESH\b|stable|ϑ", re.I)


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def file(name, text):
        (tmp_path / name).write_text(text)
        return name

    return file


@pytest.fixture
def solve(cli):
    def run(*arguments):
        done = cli("solve", *arguments, "--json", "-j", 1)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout), done.stderr

    return run


@pytest.mark.parametrize(
    ("name", "flags", "optimum"),
    [
        ("qubo-three-lines.coo", ["--minimize"], -4),
        ("two.qubo", ["--minimize"], -2),
        ("three.sparse", ["--minimize"], -2),
        ("q_triples3.csv", [], 0),
        ("qubo-triplets.sparse", ["--minimize"], -37),
        ("qubo-offset.qs", ["--minimize"], -26),
        ("q_orlib.txt", [], 10),
        ("qubo-qbsolv.qubo", ["--minimize"], -17),
        ("qubo-dimod.coo", ["--minimize"], -17),
        ("qubo-model.lp", [], -17),
    ],
)
def test_each_format_is_solved_bounded_and_checked(
    cli, solve, cases, tmp_path, name, flags, optimum
):
    given = (cases / name, *QUBO, *flags)
    proof = tmp_path / "proof.json"
    record, notes = solve(*given, "--certificate", proof)
    assert record["optimum"] == optimum
    assert re.search(r"--input-format \w+.*; the offset is \d+; .* m..imised", notes)
    assert json.loads(cli("check", proof, *given, "--json").stdout)["optimum"] == optimum

    record = json.loads(cli("bound", *given, "--level", 5, "--certificate", proof, "--json").stdout)
    assert record["optimum"] == optimum
    verdict = json.loads(cli("check", proof, *given, "--json").stdout)
    side = "lower_bound" if record["minimize"] else "upper_bound"
    assert verdict[side] == record[side] == pytest.approx(optimum, abs=1e-3)


def test_the_conventions_are_told(solve, write):
    record, notes = solve(write("m.qs", WITH_OFFSET), *QUBO, "--minimize")
    assert (record["optimum"], record["sample"]) == (6, {"1": 0, "2": 1, "3": 1, "4": 0})
    assert "counts twice; the offset is 10; the objective is minimised" in notes
    assert "warning" not in notes
    record, notes = solve("m.qs", *QUBO, "--minimize", "--input-format", "qs:once")
    assert record["optimum"] == 7 and "counts once" in notes


def test_a_sense_against_the_custom_of_a_format_gets_a_warning(solve, write):
    record, notes = solve(write("m.qs", WITH_OFFSET), *QUBO)
    assert record["optimum"] == 16 and "warning: m.qs is maximised, but" in notes
    record, notes = solve("m.qs", *QUBO, "--maximize")
    assert record["optimum"] == 16 and "warning" not in notes


def test_a_stated_sense_is_used_and_never_overruled(cli, solve, write):
    for flags in ([], ["--maximize"]):
        record, notes = solve(write("m.lp", MAXIMISED), *QUBO, *flags)
        assert (record["optimum"], record["solution"], record["m"]) == (5, ["b", "c"], 1)
        assert "1 constraint;" in notes and "maximised, as the file states" in notes
    run = cli("solve", "m.lp", *QUBO, "--minimize")
    assert run.returncode == 2 and "is to be maximised: leave out --minimize" in run.stderr
    run = cli("solve", "m.lp", *QUBO, "--minimize", "--maximize")
    assert run.returncode == 2 and "contradict each other" in run.stderr


def test_spins(cli, solve, write):
    record, notes = solve(write("s.coo", SPINS), *ISING, "--certificate", "proof.jsonl")
    assert (record["problem"], record["optimum"], record["minimize"]) == ("ising", -3.5, True)
    assert record["sample"] == {"0": -1, "1": 1, "2": -1, "3": 1}
    assert "4 spins" in notes and "warning" not in notes
    assert "valid: min energy = -3.5" in cli("check", "proof.jsonl", "s.coo", *ISING).stdout
    assert solve("s.coo", *ISING, "--maximize")[0]["optimum"] == 3.5
    run = cli("solve", "s.coo", *ISING, "--graph", "path:4")
    assert run.returncode == 2 and "--graph is for binary variables" in run.stderr


def test_the_variables_that_a_file_states_are_used(solve, write):
    record, notes = solve(write("s.coo", SPINS), *QUBO)
    assert record["optimum"] == -3.5 and "taken as with --problem ising" in notes
    record, notes = solve(write("m.lp", MAXIMISED), *ISING)
    assert record["optimum"] == 5 and "taken as with --problem qubo" in notes


def test_names_are_matched_with_the_graph(cli, solve, write, cases):
    record, _ = solve(cases / "q_named.csv", *QUBO, "--graph", cases / "g_named.csv")
    assert (record["optimum"], record["solution"]) == (5, ["c"])
    # The graph's edges join the constraints of the file.
    record, _ = solve(write("m.lp", MAXIMISED), *QUBO, "--graph", write("g.txt", "b c\na c\n"))
    assert (record["optimum"], record["m"]) == (4, 3)
    for graph in (write("d.txt", "b c\na d\n"), "path:3"):
        run = cli("solve", cases / "q_named.csv", *QUBO, "--graph", graph)
        assert run.returncode == 2 and "variables differ" in run.stderr


def test_numbers_are_matched_with_the_graph(solve, write):
    given = (write("m.qs", WITH_OFFSET), *QUBO, "--maximize", "--graph")
    record, notes = solve(*given, write("g.txt", "p edge 4 2\ne 4 3\ne 1 2\n"))
    assert record["optimum"] == 10 and "counts from" not in notes
    record, notes = solve(*given, write("g.txt", "0 2\n3 1\n"))
    assert record["optimum"] == 16 and "vertex 0 is the model's variable 1" in notes


def test_the_input_format_is_not_advised_for_the_graph(cli, write):
    run = cli("solve", write("m.qs", WITH_OFFSET), *QUBO, "--graph", write("g.txt", "4 3\n1 2\n"))
    assert run.returncode == 2 and "that option describes the model" in run.stderr


@pytest.mark.parametrize("text", [WITH_OFFSET, SPINS, MAXIMISED, "p qubo 0 1 1 0\n0 0 1\n"])
@pytest.mark.parametrize("command", ["solve", "sweep"])
def test_a_forgotten_problem_gets_a_warning(cli, write, command, text):
    assert "needs --problem qubo or ising" in cli(command, write("m", text), "-j", 1).stderr
    assert "--problem" not in cli(command, write("m", "1 2\n2 3\n1 3\n"), "-j", 1).stderr


@pytest.mark.parametrize(
    "text",
    ["i,j,q\nz,z,1\nz,b,2\nb,m,-5\n", "Maximize\n z + [4 z*b - 10 b*m]/2\nBinary\n z b m\nEnd\n"],
)
def test_the_certificate_of_a_dict_holds_for_its_file(cli, write, text):
    given = (write("model", text), *QUBO)
    problem = stab2.Qubo({("z", "z"): 1, ("z", "b"): 2, ("b", "m"): -5})
    stab2.write_certificate("proof", stab2.solve(problem))
    assert "valid: max xᵀQx = 3" in cli("check", "proof", *given).stdout
    write("model", re.sub(r"\bm\b", "a", text))
    assert cli("check", "proof", *given).returncode == 1


def test_a_file_of_several_models(cli, solve, write):
    write("bqp.txt", "2\n4 2\n1 1 1\n3 4 2\n5 2\n2 2 7\n1 5 -1\n")
    run = cli("solve", "bqp.txt", *QUBO)
    assert run.returncode == 2 and "has 2 instances: choose one" in run.stderr
    assert solve("bqp.txt", *QUBO, "--input-format", "orlib:2")[0]["optimum"] == 7
    run = cli("sweep", "bqp.txt", *QUBO, "--format", "jsonl", "-j", 1)
    rows = map(json.loads, run.stdout.splitlines())
    assert [(row["graph"], row["alpha"]) for row in rows] == [("bqp.txt:1", 5), ("bqp.txt:2", 7)]


def test_a_sweep_refuses_an_unknown_format_at_once(cli, write):
    run = cli("sweep", write("m.qs", WITH_OFFSET), *QUBO, "--input-format", "dimacs")
    assert (run.returncode, run.stdout) == (2, "") and "biqmac" in run.stderr


def test_a_sweep_is_computed_again_for_another_offset(cli, write):
    arguments = ("sweep", "m.qs", *QUBO, "--minimize", "-j", 1, "-o", "rows.csv")
    for text, rows in [(WITH_OFFSET, 1), (WITH_OFFSET, 0), (WITH_OFFSET.replace("10", "9"), 1)]:
        write("m.qs", text)
        assert f"wrote {rows} row" in cli(*arguments).stderr


@pytest.mark.parametrize(
    ("text", "options", "value"),
    [(WITH_OFFSET, QUBO, 16), (WITH_OFFSET, (*QUBO, "--minimize"), -6), (SPINS, ISING, 3.5)],
)
def test_an_exported_sdp_has_the_offset(cli, write, program, text, options, value):
    run = cli("export", write("model", text), *options, "--level", 4, "-o", "m.dat-s")
    assert ("negated" in run.stderr) == (options != QUBO)
    log = subprocess.run([program("csdp"), "m.dat-s"], capture_output=True, text=True).stdout
    found = re.search(r"Primal objective value: (\S+)", log)
    assert float(found[1]) == pytest.approx(value, abs=1e-4)


@pytest.mark.parametrize(("text", "kind"), [(WITH_OFFSET, QUBO), (MAXIMISED, QUBO), (SPINS, ISING)])
def test_nothing_speaks_of_graphs(cli, write, tmp_path, program, text, kind):
    given = (write("model", text), *kind)
    runs = [
        cli("solve", *given, "--certificate", "tree.jsonl", "--plot", "tree.pdf"),
        cli("bound", *given, "--stop-at-optimum", "--certificate", "b.json", "--plot", "b.pdf"),
        cli("bound", *given, "--best", "--stop-at-optimum"),
        cli("bound", *given, "--level", 0),
        cli("check", "tree.jsonl", *given),
        cli("check", "b.json", *given),
        cli("export", *given, "--level", 2),
        cli("sweep", *given, "--format", "latex", "-j", 1),
        *(cli(name, *kind, "--help") for name in ("solve", "bound", "check", "export", "sweep")),
    ]
    assert [run.returncode for run in runs] == [0] * len(runs)
    runs.append(cli("check", "b.json", write("other", "1 2\n0 3\n"), *kind, "--maximize"))
    runs.append(cli("solve", write("large", "30000 1\n1 2 3\n"), *kind))
    assert [run.returncode for run in runs[-2:]] == [1, 0]
    texts = [run.stdout + run.stderr for run in runs]
    for plot in ("tree.pdf", "b.pdf"):
        texts.append(subprocess.check_output([program("pdftotext"), plot, "-"], text=True))
        assert "seconds" in texts[-1]
    assert [text for text in texts if WORDS_OF_GRAPHS.search(text)] == []


def test_a_model_that_stays_too_large_is_refused_in_its_own_words(cli, write):
    n = 20_001
    # So wide a band is beyond presolve and the linear level, and would need the matrix.
    terms = [f"{i + 1} {(i + k) % n + 1} {(-1) ** k}\n" for i in range(n) for k in range(1, 33)]
    run = cli("solve", write("band", f"{n} {len(terms)}\n" + "".join(terms)), *QUBO, "-j", 1)
    assert run.returncode == 2 and re.search(r"the model has \d+ variables.*model$", run.stderr)
    assert not WORDS_OF_GRAPHS.search(run.stderr)


def test_the_flag_that_stops_at_the_optimum_has_two_names(cli):
    for flag in ("--stop-at-optimum", "--stop-at-alpha"):
        record = json.loads(cli("bound", "paley:13", "--level", 4, flag, "--json").stdout)
        assert (record["status"], record["optimum"]) == ("alpha", 3)
    help_text = cli("bound", "--help").stdout
    assert "--stop-at-optimum" in help_text and "alpha" not in help_text


def test_labels_of_the_same_text_stay_apart_in_json():
    from stab2.cli.runs import json_sample

    assert json_sample({1: 0, "1": 1}) == {"1": 0, "'1'": 1}
