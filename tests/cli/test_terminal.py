"""Help, completion, and what a terminal of 80 columns gets."""

import os
import re
import subprocess
import sys

import pytest

from stab2.cli.app import COMMANDS
from stab2.formats.graphs.recognition import FORMATS
from stab2.formats.qubo.format_names import FORMAT_NAMES
from stab2.models.backends import BACKENDS
from stab2.models.hierarchies import HIERARCHIES
from stab2.polytope.tables.enumeration import ENGINES

pytestmark = pytest.mark.front_door


def test_the_help_starts_with_the_main_uses(cli):
    text = cli("--help").stdout
    listed = [word for word in re.findall(r"^\W (\w+)  ", text, re.MULTILINE) if word in COMMANDS]
    assert listed[:4] == ["table", "facets", "verify", "bound"]
    assert sorted(listed) == sorted(COMMANDS)
    assert text.index("main uses") < text.index(" table ") < text.index("Experiments")


@pytest.mark.slow
@pytest.mark.parametrize("command", COMMANDS)
def test_no_help_is_cut_short(command, stab2_command):
    words, narrow = [*stab2_command, command, "-h"], os.environ | {"COLUMNS": "80"}
    text = subprocess.run(words, env=narrow, capture_output=True, check=True).stdout.decode()
    assert "…" not in text
    assert max(map(len, text.splitlines())) <= 80


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("stab2 ve", ["verify", "vertices"]),
        ("stab2 bound --ce", ["--certificate"]),
        ("stab2 bound --hierarchy ", HIERARCHIES),
        ("stab2 sweep --solver ", ["admm", *BACKENDS]),
        ("stab2 table --engine ", ENGINES),
        ("stab2 member --input-format ", FORMATS),
        ("stab2 check --input-format ", sorted({*FORMATS, *FORMAT_NAMES})),
        ("stab2 verify coro", ["corollary1", "corollary2"]),
    ],
)
def test_the_shell_completes(line, expected, stab2_command):
    asked = {"_STAB2_COMPLETE": "complete_bash", "COMP_WORDS": line}
    asked["COMP_CWORD"] = str(line.count(" "))
    run = subprocess.run(stab2_command, env=os.environ | asked, capture_output=True, text=True)
    assert sorted(run.stdout.split()) == sorted(expected)


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        "facets 5",
        "facets 6 --orbits",
        "facets 7 --orbits",
        "verify lemma3 homogeneity --examples 5",
        "verify --list",
        "table",
    ],
)
def test_a_terminal_gets_the_same_words_in_80_columns(command, cli, monkeypatch):
    def words(run):
        return run.stdout.replace("─", "").split()

    piped = cli(*command.split())
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    shown = cli(*command.split())
    assert max(map(len, shown.stdout.splitlines())) <= 80
    assert words(shown) == words(piped)
    assert not re.search(r"\+ \d+\n +X", shown.stdout)


def test_an_error_is_broken_between_words_too(cli, monkeypatch):
    piped = cli("verify", "nothing").stderr
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    shown = cli("verify", "nothing").stderr
    assert (piped.count("\n"), shown.split()) == (1, piped.split())
    assert max(map(len, shown.splitlines())) <= 80 < len(piped)


@pytest.mark.parametrize("options", ["5", "7 --orbits", "--graph cycle:7"])
def test_long_latex_rows_wrap_and_lose_no_term(options, cli):
    latex = cli("facets", *options.split(), "--format", "latex").stdout
    assert max(line.count("X_") for line in latex.splitlines()) <= 7
    text = cli("facets", *options.split(), "-o", "-").stdout
    terms = re.findall(r"(\d+ )?X_\{(\d),(\d)\}|(\\le|=)", latex)
    expected = re.findall(r"(\d+ )?X(\d)(\d)|(<=|=)", text)
    assert terms == [(*term, relation.replace("<=", r"\le")) for *term, relation in expected]
