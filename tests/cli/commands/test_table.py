import pytest


@pytest.mark.parametrize(
    ("suffix", "format"), [("txt", "text"), ("tex", "latex"), ("json", "json")]
)
def test_a_file_gets_what_its_suffix_asks_for(suffix, format, cli, tmp_path):
    path = tmp_path / f"counts.{suffix}"
    assert cli("table", "--max-k", 3, "-o", path).stdout == ""
    assert path.read_text("utf-8") == cli("table", "--max-k", 3, "--format", format).stdout


def test_the_orders_are_the_columns(cli):
    lines = cli("table", "--max-k", 5, "--format", "latex").stdout.splitlines()
    assert r"$k$ & 1 & 2 & 3 & 4 & 5 \\" in lines
    assert r"homogeneous facets & 1 & 3 & 12 & 40 & 210 \\" in lines


def test_a_time_limit_marks_the_counts(cli, clock):
    clock.tick = 1
    latex = cli(
        "table", "--max-k", 6, "--recompute", "--time-limit", 1, "-j", 1, "--format", "latex"
    )
    assert r"& $\geq$ " in latex.stdout
    assert "incomplete" in latex.stdout


@pytest.mark.parametrize("options", ["--json --format latex", "--format csv"])
def test_a_format_that_cannot_be_had_is_refused(options, cli):
    result = cli("table", *options.split())
    assert (result.returncode, result.stdout) == (2, "")
    assert "--format" in result.stderr
