import gzip

import pytest

from stab2.bounds.bound import bound
from stab2.experiments import sweep as sweep_module

SWEEP = ["sweep", "cycle:5", "absent.col", "cycle:7", "--level", "0,2", "-j", 1]


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


class BoundLog:
    """Stands in for `bound`. It lists the orders of the graphs, and has Ctrl-C come at one."""

    def __init__(self):
        self.orders = []
        self.interrupted_order = None

    def __call__(self, problem, **options):
        if problem.n == self.interrupted_order:
            raise KeyboardInterrupt
        if problem.n > 1:  # A sweep tries its options on a single vertex.
            self.orders.append(problem.n)
        return bound(problem, **options)


@pytest.fixture
def bounds(monkeypatch):
    log = BoundLog()
    monkeypatch.setattr(sweep_module, "bound", log)
    return log


def body(latex):
    return [line for line in latex.splitlines() if line.startswith((r"\texttt", " &"))]


@pytest.mark.parametrize("name", ["rows.csv", "rows.jsonl"])
def test_a_sweeps_file_gives_the_same_table_without_a_bound(name, cli, bounds, tmp_path):
    direct = cli(*SWEEP, "--hierarchy", "cesh,esh", "--format", "latex").stdout
    assert body(direct)[:3] == [
        r"\texttt{cycle:5} & 5 & 5 & 2 & ESH & 2.2361 & 2.2361 \\",
        r" &  &  &  & CESH & 2.2361 & 2.2361 \\",
        r"\texttt{absent.col} &  &  &  & ESH & $\dagger$ & $\dagger$ \\",
    ]
    cli(*SWEEP, "--hierarchy", "cesh", "-o", name)
    cli(*SWEEP, "-o", name)
    (tmp_path / "packed.gz").write_bytes(gzip.compress((tmp_path / name).read_bytes()))
    bounds.orders.clear()
    assert cli("sweep", name, "--format", "latex").stdout == direct
    assert cli("sweep", "packed.gz", "--format", "latex").stdout == direct
    assert bounds.orders == []


def test_levels_choose_among_stored_rows(cli):
    cli(*SWEEP, "-o", "rows.csv")
    latex = cli("sweep", "rows.csv", "--level", "2-3", "--format", "latex").stdout
    assert body(latex)[0].endswith(r"ESH & 2.2361 & -- \\")


def test_an_interrupted_table_is_continued(cli, bounds, tmp_path):
    expected = cli(*SWEEP, "--format", "latex").stdout
    bounds.interrupted_order = 7
    assert cli(*SWEEP, "-o", "bounds.tex").returncode == 130
    assert not (tmp_path / "bounds.tex").exists()
    bounds.interrupted_order = None
    bounds.orders.clear()
    cli(*SWEEP, "-o", "bounds.tex")
    assert bounds.orders == [7, 7]
    assert (tmp_path / "bounds.tex").read_text() == expected


def test_a_table_has_only_the_rows_of_its_own_command(cli, bounds, tmp_path):
    cli(*SWEEP, "-o", "bounds.tex")
    bounds.orders.clear()
    cli("sweep", "cycle:7", "cycle:5", "cycle:7", "-j", 1, "-o", "bounds.tex")
    assert bounds.orders == []
    names = [line.partition(" &")[0] for line in body((tmp_path / "bounds.tex").read_text())]
    assert names == [r"\texttt{cycle:7} (1)", r"\texttt{cycle:5}", r"\texttt{cycle:7} (2)"]


def test_an_interrupted_sweep_without_a_file_prints_what_it_has(cli, bounds):
    bounds.interrupted_order = 7
    result = cli(*SWEEP, "--format", "latex")
    assert result.returncode == 130
    assert len(body(result.stdout)) == 2
    assert "cut short" in " ".join(result.stdout.split())


def test_a_changed_graph_does_not_hide_the_old_one(cli, tmp_path):
    for graph6 in ("Dhc", "Bw"):
        (tmp_path / "a.g6").write_text(graph6)
        cli("sweep", "a.g6", "-j", 1, "-o", "rows.csv")
    result = cli("sweep", "rows.csv", "--format", "latex")
    assert [line.split(" & ")[1] for line in body(result.stdout)] == ["5", "3"]
    assert "2 entries" in result.stderr


def test_a_minimum_gets_lower_bounds(cli, tmp_path):
    (tmp_path / "q.txt").write_text("1 -3.5\n-3.5 2\n")
    options = ["--problem", "qubo", "--minimize", "-j", 1, "--format", "latex"]
    (line,) = body(cli("sweep", "q.txt", *options).stdout)
    assert line == r"\texttt{q.txt} & 2 & $-4$ & SDP & $-4.0001$ \\"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("cycle:5 -o rows.csv", "would be lost"),
        ("cycle:5 -o paper.tex", "no table from stab2"),
        ("cycle:5 --solver x -o new.tex", "solver"),
        ("absent.col -j 1", "no input gave a bound"),
        ("rows.csv cycle:5", "only one kind"),
        ("rows.csv --time-limit 1", "computed already"),
        ("rows.csv --complement", "computed already"),
        ("rows.csv --hierarchy cesh", "no row"),
        ("rows.csv --hierarchy x", "hierarchy"),
    ],
)
def test_a_refusal_changes_no_file(arguments, cause, cli, tmp_path):
    def files():
        return {path: path.read_bytes() for path in tmp_path.glob("*.*")}

    cli("sweep", "cycle:5", "-j", 1, "-o", "rows.csv")
    (tmp_path / "paper.tex").write_text(r"\documentclass{article}")
    before = files()
    result = cli("sweep", *arguments.split(), "--format", "latex")
    assert (result.returncode, result.stdout) == (2, "")
    assert cause in result.stderr
    assert files() == before
