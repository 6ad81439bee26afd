"""The site has all of the interface, and its own extensions and pictures work."""

import html
import re
import runpy
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
import typer

import stab2
from stab2.cli.app import build_app

DOCS = Path(__file__).parents[1] / "docs"
pytestmark = pytest.mark.slow


def build(source, site, *options):
    for extension in ("sphinx", "myst_nb", "furo", "dimod"):
        pytest.importorskip(extension, reason="the extra `docs` is not installed")
    command = [sys.executable, "-m", "sphinx", "-q", "-W", *options, source, site]
    return subprocess.run(command, capture_output=True, encoding="utf-8")


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    """The HTML of the site's pages, by their names without the suffix."""
    site = tmp_path_factory.mktemp("site")
    run = build(DOCS, site)
    assert run.returncode == 0, run.stderr
    return {
        page.relative_to(site).with_suffix("").as_posix(): page.read_text("utf-8")
        for page in site.rglob("*.html")
    }


def text_of(markup):
    return html.unescape(re.sub(r"<[^>]*>", "", markup))


def commands_of(command, command_line):
    yield command_line, command
    for name, subcommand in getattr(command, "commands", {}).items():
        yield from commands_of(subcommand, f"{command_line} {name}")


def check_the_api_has_every_public_name(pages):
    api = "".join(page for name, page in pages.items() if name.startswith("reference/api/"))
    modules = (stab2, stab2.families, stab2.samplers, stab2.strategies, stab2.theory)
    public = {f"{module.__name__}.{name}" for module in modules for name in module.__all__}
    public -= {module.__name__ for module in modules}
    assert {name for name in public if f'id="{name}"' not in api} == set()
    assert "stab2.separation" not in text_of(api)
    assert "T<sub>n+1</sub>" in api and "2<sup>k</sup>" in api and "time_limit" in text_of(api)


def check_every_command_has_its_options_and_their_help(pages):
    sections = re.split(r'<section [^>]*\bid="([\w-]+)">', pages["reference/commands"])
    texts = dict(zip(sections[1::2], sections[2::2], strict=True))
    program = typer.main.get_command(build_app())
    for command_line, command in commands_of(program, "stab2"):
        section = texts["commands" if command is program else command_line.replace(" ", "-")]
        for parameter in command.params:
            if parameter.hidden:
                continue
            # Subscripts and powers are typeset.
            assert re.sub("[_^]", "", parameter.help) in re.sub("[_^]", "", text_of(section))
            flags = [flag for flag in parameter.opts if flag.startswith("-")]
            assert all(flag in text_of(section) for flag in flags)


def check_names_are_links(pages):
    assert 'href="reference/api/bounds.html#stab2.bound"' in pages["tutorial"]
    assert 'href="reference/commands.html#stab2-verify"' in pages["tutorial"]


def check_formulas_are_typeset_without_a_network(pages):
    assert 'class="math ' in pages["concepts"] and "_static/mathjax/" in pages["concepts"]
    for name, page in pages.items():
        assert not re.search(r'<(script|link|img)[^>]*(src|href)="(https?:)?//', page), name
        prose = re.sub(r"<(pre|code|script|style)\b.*?</\1>", "", page, flags=re.DOTALL)
        if not name.startswith("notebooks/"):
            assert "$" not in text_of(prose), name


def test_the_site(pages):
    # One test, since each worker of pytest-xdist would otherwise build the site again.
    check_the_api_has_every_public_name(pages)
    check_every_command_has_its_options_and_their_help(pages)
    check_names_are_links(pages)
    check_formulas_are_typeset_without_a_network(pages)


@pytest.mark.parametrize(
    "mistake", ["`stab2 bounds`", "[a page](missing.md)", "[a part](#missing)"]
)
def test_a_name_that_leads_nowhere_fails_the_build(mistake, tmp_path):
    (tmp_path / "index.md").write_text(f"# A page\n\nSee {mistake}.\n")
    run = build(tmp_path, tmp_path / "site", "--conf-dir", DOCS)
    assert run.returncode != 0
    assert re.search(r"index.md.*(stab2-bounds|missing)", run.stderr)


def test_the_pictures_can_be_drawn_again(tmp_path):
    runpy.run_path(DOCS / "pictures" / "draw.py")["main"](tmp_path)
    plt.close("all")
    drawn = {path.name: plt.imread(path).shape for path in tmp_path.glob("*.png")}
    stored = {path.name: plt.imread(path).shape for path in (DOCS / "pictures").glob("*.png")}
    assert drawn == stored
