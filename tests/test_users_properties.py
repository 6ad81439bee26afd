"""A user's own `@given` test passes in a new process, with none of our settings."""

import os
import re
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pytest
from hypothesis import given, settings

import stab2
from stab2 import strategies
from stab2.strategies import points

pytestmark = pytest.mark.front_door

MANUAL = (Path(__file__).parents[1] / "docs" / "reference" / "theory.md").read_text("utf-8")


def run_python(folder, *arguments):
    # Where it sees a CI service, Hypothesis drops its deadline and its check for slowness.
    kept = {name: value for name, value in os.environ.items() if name != "CI"}
    return subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=kept, capture_output=True, text=True
    )


@pytest.mark.slow
def test_the_manuals_tests_pass_as_they_are_printed(tmp_path):
    [code] = re.findall(r"```python\n(# test_lemmas\.py.*?)```", MANUAL, re.DOTALL)
    (tmp_path / "test_lemmas.py").write_text(code, "utf-8")
    run = run_python(tmp_path, "-m", "pytest", "-q", "test_lemmas.py")
    assert "3 passed" in run.stdout, run.stdout


@pytest.mark.slow
def test_no_library_is_loaded_while_an_example_is_timed(tmp_path):
    code = """
import sys, networkx as nx, stab2
from hypothesis import given, settings
from stab2.strategies import points
before = set(sys.modules)
@settings(deadline=None, derandomize=True, max_examples=30)
@given(points() | points(nx.petersen_graph(), scaled=True))
def test(point):
    stab2.membership(point.X, point.graph).check()
    stab2.graph_polytope(nx.path_graph(3)), stab2.facet_table(3).A
test()
print(*{name.split(".")[0] for name in set(sys.modules) - before})
"""
    run = run_python(tmp_path, "-c", code)
    assert run.returncode == 0, run.stderr
    assert not {"numpy", "scipy", "flint", "networkx"}.intersection(run.stdout.split())


@pytest.mark.parametrize("scaled", [False, True])
@pytest.mark.parametrize("overflows", [False, True])
def test_points_of_the_petersen_graph_need_no_search_unless_numbers_overflow(
    monkeypatch, scaled, overflows
):
    def fail(*_):
        raise OverflowError

    monkeypatch.setattr(strategies, "Face" if overflows else "membership", fail)
    facets = set()

    @settings(max_examples=15)
    @given(points(nx.petersen_graph(), "outside", scaled))
    def record(point):
        answer = stab2.membership(point.X, point.graph, scaled)
        assert not answer.inside and answer.distance < 0.05
        facets.add(answer.a)

    record()
    assert len(facets) > 3
