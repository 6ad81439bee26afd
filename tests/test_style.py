"""Rules that keep the engine easy to follow, as docs/architecture.md states them."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
KIND_CONSTANTS = {"STABLE", "MAXCUT", "QUBO", "STABLE_SET", "MAX_CUT", "QUADRATIC"}
KIND_NAMES = {"stable", "maxcut", "qubo"}


def offences(folder, find, allowed=()):
    """Return the places at which ``find`` yields a node, in the files below a folder."""
    paths = sorted((ROOT / folder).rglob("*.py"))
    assert paths
    return [
        f"{name}:{node.lineno}: {ast.unparse(node)}"
        for path in paths
        if not (name := path.relative_to(ROOT).as_posix()).startswith(allowed)
        for node in find(ast.parse(path.read_text("utf-8")))
    ]


def comparisons_of_kinds(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Compare):
            names = {part.id for part in ast.walk(node) if isinstance(part, ast.Name)}
            texts = {part.value for part in [node.left, *node.comparators] if hasattr(part, "kind")}
            if names & KIND_CONSTANTS or texts & KIND_NAMES:
                yield node


def assigned(tree):
    """Yield all that is the target of an assignment."""
    for node in ast.walk(tree):
        if isinstance(getattr(node, "ctx", None), ast.Store):
            yield node


def assignments_to_a_state(tree):
    for node in assigned(tree):
        if isinstance(node, ast.Attribute) and ast.unparse(node.value).endswith("state"):
            yield node


def patches_of_private_names(tree):
    """Yield the replacements of a private name or a constant."""

    def is_hidden(name):
        return re.fullmatch(r"_[a-zA-Z]\w*|[A-Z][A-Z_0-9]+", name.rpartition(".")[2])

    for node in ast.walk(tree):
        if isinstance(node, ast.Call) and re.search(
            r"(setattr|delattr|patch|patch\.object)$", ast.unparse(node.func)
        ):
            names = [given.value for given in node.args[:2] if isinstance(given, ast.Constant)]
            if any(isinstance(name, str) and is_hidden(name) for name in names):
                yield node
    for node in assigned(tree):
        is_of_another = isinstance(node, ast.Attribute) and ast.unparse(node.value) != "self"
        if is_of_another and is_hidden(node.attr):
            yield node


def packed_constants(tree):
    """Yield the statements of a module that define several numbers at once."""
    for node in tree.body:
        match node:
            case ast.Assign(targets=[ast.Tuple(), *_], value=ast.Tuple()):
                yield node


@pytest.mark.parametrize(
    ("find", "source"),
    [
        (comparisons_of_kinds, "problem.kind == MAXCUT"),
        (comparisons_of_kinds, "kind in (STABLE, QUBO)"),
        (comparisons_of_kinds, "given.kind != 'qubo'"),
        (assignments_to_a_state, "self._state.X, n = X, 0"),
        (assignments_to_a_state, "state.most_pairs += 1"),
        (patches_of_private_names, "monkeypatch.setattr(search, '_SECONDS', 0)"),
        (patches_of_private_names, "monkeypatch.setattr('stab2.hull.MOST_ROWS', 0)"),
        (patches_of_private_names, "patch.object(cells, '_fold', fold)"),
        (patches_of_private_names, "hull._suggest = suggest"),
        (packed_constants, "_FIRST, _MOST = 40, 200"),
    ],
)
def test_an_offence_is_seen(find, source):
    assert len(list(find(ast.parse(source)))) == 1


def test_only_the_checkers_ask_which_problem_they_have():
    checkers = "stab2/proofs/checker.py", "stab2/proofs/tree_checker.py"
    assert offences("stab2", comparisons_of_kinds, allowed=checkers) == []


@pytest.mark.parametrize("folder", ["stab2/bounds", "stab2/search"])
def test_only_its_own_methods_change_the_state_of_a_bound(folder):
    assert offences(folder, assignments_to_a_state) == []


def test_no_test_patches_a_private_name_or_a_constant():
    assert offences("tests", patches_of_private_names) == []


def test_each_constant_has_its_own_line():
    assert offences("stab2", packed_constants) == []
