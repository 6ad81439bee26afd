"""The examples of the README and the manual, and the notebooks, run as they are printed."""

import doctest
import os
import re
import subprocess
import sysconfig
from contextlib import nullcontext
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
NOTEBOOKS = sorted((ROOT / "docs" / "notebooks").glob("*.ipynb"))
EXAMPLE = re.compile(r"^```(python|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def name_of(path):
    return path.relative_to(ROOT).as_posix()


def by_name(paths):
    return [pytest.param(path, id=name_of(path)) for path in paths]


def pages_with_examples():
    pages = [page for page in PAGES if EXAMPLE.search(page.read_text("utf-8"))]
    marks = {page: () if page.name == "tutorial.md" else pytest.mark.slow for page in pages}
    return [pytest.param(page, id=name_of(page), marks=marks[page]) for page in pages]


def run_python(code, name, namespace):
    if ">>>" not in code:
        exec(compile(code, name, "exec"), namespace)
        return
    example = doctest.DocTestParser().get_doctest(code, namespace, name, name, 0)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert runner.run(example, clear_globs=False).failed == 0
    namespace.update(example.globs)


def is_shown(shown, stdout, stderr):
    """Tell whether a page shows the results, with or without the notes. `...` is any text."""
    # A column is as wide as its widest entry, so the blanks around a gap are not counted.
    pattern = ".*".join(map(re.escape, re.split(r" *\.\.\. *", shown.strip())))
    outputs = stdout, stderr + stdout, stdout + stderr
    return any(re.fullmatch(pattern, output.strip(), re.DOTALL) for output in outputs)


def run_commands(session):
    environment = os.environ | {"PYTHONUTF8": "1"}
    environment["PATH"] = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    # One backslash at the end continues a command. Two end a row of LaTeX in its output.
    session = re.sub(r"(?<!\\)\\\n", " ", session)
    before, *parts = re.split(r"^\$ ", session, flags=re.MULTILINE)
    assert not before, "output needs a command above it"
    for command, _, shown in (part.partition("\n") for part in parts):
        run = subprocess.run(
            ["bash", "-c", command], capture_output=True, env=environment, encoding="utf-8"
        )
        assert run.returncode == 0, f"{command}\n{run.stderr}"
        # In a pipeline, the status is that of the last program only.
        assert not re.search(r"^(error:|Traceback)", run.stderr, re.MULTILINE), run.stderr
        # A page may leave out the output altogether.
        if shown.strip():
            assert is_shown(shown, run.stdout, run.stderr), f"{command}\n{run.stderr}{run.stdout}"


@pytest.mark.parametrize(
    ("shown", "is_right"),
    [
        ("a 1\nb", True),
        ("a ...\n...", True),
        ("note\na 1\nb", True),
        ("a 2\nb", False),
        ("a 1", False),
    ],
)
def test_a_console_block_is_compared_with_the_output(shown, is_right, program):
    program("bash")
    with nullcontext() if is_right else pytest.raises(AssertionError):
        run_commands(f"$ echo note >&2; echo a 1; echo b\n{shown}\n")


@pytest.mark.front_door
@pytest.mark.parametrize("page", pages_with_examples())
def test_the_examples_run(page, tmp_path, monkeypatch, program):
    text = page.read_text("utf-8")
    examples = EXAMPLE.findall(text)
    code = "".join(block for _, block in examples)
    for name in ("bash", *re.findall(r"(?:^\$|\|) (nauty-geng|lrs|scdd_gmp|csdp) ", code, re.M)):
        program(name)
    for optional in re.findall(r"import (?:\w+, )*(dimod|pandas)", code):
        pytest.importorskip(optional)
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "example"}
    for language, block in examples:
        if language == "python":
            run_python(block, page.name, namespace)
        else:
            run_commands(block)


@pytest.mark.parametrize("page", by_name(PAGES))
def test_the_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text("utf-8"), flags=re.DOTALL)
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8").lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


@pytest.mark.slow
@pytest.mark.parametrize("path", by_name(NOTEBOOKS))
def test_the_notebook_has_outputs_and_runs(path):
    import nbformat
    from nbclient import NotebookClient

    notebook = nbformat.read(path, as_version=4)
    assert all(cell.execution_count for cell in notebook.cells if cell.cell_type == "code")
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": path.parent}}).execute()


def test_the_manual_names_only_files_that_a_clone_has():
    for page in PAGES:
        text = page.read_text("utf-8")
        assert "../shared" not in text
        for path in re.findall(r"`((?:stab2|tests|benchmarks|docs|\.ci)/[\w./]*)`", text):
            assert (ROOT / path).exists(), path
