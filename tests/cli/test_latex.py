"""The LaTeX of `stab2 facets` compiles in a plain article, with every facet on a page."""

import re
import subprocess

import pytest

ARTICLE = r"""\documentclass{article}
\usepackage{amsmath}
\begin{document}
\input{facets}
\end{document}
"""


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
def test_every_facet_is_on_a_page(options, cli, program, tmp_path):
    cli("facets", *options.split(), "-o", tmp_path / "facets.tex")
    (tmp_path / "article.tex").write_text(ARTICLE)
    compiling = [program("pdflatex"), "-halt-on-error", "-interaction=batchmode", "article.tex"]
    subprocess.run(compiling, cwd=tmp_path, check=True, capture_output=True)
    assert "Overfull" not in (tmp_path / "article.log").read_text("latin-1")

    # This reads only what lies on the paper.
    reading = [program("pdftotext"), "article.pdf", "-"]
    printed = subprocess.run(reading, cwd=tmp_path, check=True, capture_output=True).stdout.decode()
    listed = cli("facets", *options.split(), "-o", "-").stdout
    assert len(re.findall("[≤≥=]", printed)) == len(listed.splitlines())
