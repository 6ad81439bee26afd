"""The LaTeX of the commands compiles in a plain article, with every facet and value on a page."""

import re
import string
import subprocess
import unicodedata

import pytest

from stab2.experiments.sweep import SweepRow
from stab2.formats.results.sweep_file import to_line


@pytest.fixture
def printed(program, tmp_path):
    """Compile LaTeX as the body of an article, and return the text that lies on the paper."""

    def run(body, preamble="", reading_options=("-layout",)):
        article = rf"\documentclass{{article}}{preamble}\begin{{document}}" f"\n{body}\n"
        (tmp_path / "article.tex").write_text(article + r"\end{document}")
        compiling = [program("pdflatex"), "-halt-on-error", "-interaction=batchmode", "article.tex"]
        subprocess.run(compiling, cwd=tmp_path, check=True, capture_output=True)
        log = (tmp_path / "article.log").read_text("latin-1")
        assert not re.search("Overfull|Warning|Missing character", log)
        reading = [program("pdftotext"), *reading_options, "article.pdf", "-"]
        text = subprocess.run(reading, cwd=tmp_path, check=True, capture_output=True).stdout
        return unicodedata.normalize("NFC", text.decode())

    return run


@pytest.mark.parametrize(
    "options",
    [
        "4",
        "5",
        "4 --form cut",
        "4 --scaled",
        "6 --orbits",
        "7 --orbits",
        "7 --orbits --form cut",
        "--graph cycle:7",
        pytest.param("6 --homogeneous", marks=pytest.mark.slow),
    ],
)
def test_every_facet_is_on_a_page(options, cli, printed, tmp_path):
    cli("facets", *options.split(), "-o", tmp_path / "facets.tex")
    text = printed(r"\input{facets}", preamble=r"\usepackage{amsmath}", reading_options=())
    listed = cli("facets", *options.split(), "-o", "-").stdout
    assert len(re.findall("[≤≥=]", text)) == len(listed.splitlines())


@pytest.mark.parametrize(
    ("command", "line"),
    [
        ("table --max-k 6", "facets 2 4 16 56 368 116764"),
        ("sweep HCpdQj{ absent --level 2-3 --hierarchy esh,cesh -j 1", "CESH 3.2764 3.1765"),
        ("sweep cycle:5 --problem maxcut --level 0 -j 1", "cycle:5 5 5 4 ESH 4.5226"),
        ("protocol HCpdQj{ cycle:5 --level 0,2 --hierarchy esh", "ESH 3.3381 3.2729"),
    ],
)
def test_a_table_needs_no_package_and_fits_into_a_float(command, line, cli, printed):
    latex = cli(*command.split(), "--format", "latex").stdout
    text = printed(rf"\begin{{table}}\caption{{Mine}}{latex}\end{{table}}")
    assert line in " ".join(text.split())


def table_of_rows(cli, path, rows):
    path.write_bytes(b"".join(to_line(row, "jsonl") for row in rows))
    return cli("sweep", path, "--format", "latex").stdout


def solved(name, level=2, bound=2.5):
    values = {"lower_bound": 1, "upper_bound": bound, "level_solved": True}
    return SweepRow(name, n=5, m=5, level=level, hierarchy="esh", **values)


def test_names_are_printed_as_they_are(cli, printed, tmp_path):
    punctuation = string.punctuation.replace("/", "").replace("'", "")
    names = [
        punctuation,
        "[1cm]x",
        "*x",
        "a--b---c",
        "?`!`<<>>,,",
        r"\input{x}^^41",
        "Köln_ç",
        "fi",
    ]
    rows = map(solved, [*names, "α\n\udcff"])
    latex = table_of_rows(cli, tmp_path / "rows.jsonl", rows)
    assert latex.isascii()
    words = printed(latex).split()
    assert [name for name in [*names, r"\u03b1\n\udcff"] if name not in words] == []


def test_a_long_and_wide_table_has_every_value_on_a_page(cli, printed, tmp_path):
    names = [f"{number}" + "W" * (number % 5) ** 4 for number in range(60)]
    rows = [
        solved(name, level, 1000 + 20 * number + level)
        for number, name in enumerate(names)
        for level in range(12)
    ]
    text = printed(table_of_rows(cli, tmp_path / "rows.jsonl", rows))
    assert sorted(re.findall(r"\d+\.0000", text)) == [f"{row.upper_bound}.0000" for row in rows]
