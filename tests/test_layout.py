"""The folders show the design: imports point one way, and a name means one thing."""

import ast
import inspect
import re
import subprocess
import sys
import typing
from collections import Counter, defaultdict
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import stab2
from tests.released.surface import public_objects, results

ROOT = Path(__file__).parents[1]
# Each may import those after it.
ROOMS = [
    *(
        "__main__",
        "cli",
        "samplers",
        "checking",
        "completeness",
        "polyhedron",
        "file_conversion",
        "formats",
        "experiments",
        "theory",
        "strategies",
        "families",
        "implication",
    ),
    *("search", "bounds", "presolve", "proofs", "solver", "models", "separation", "polytope"),
    *("hull", "display", "graphs", "termination", "runtime", "errors"),
]
# The one import that points up. It runs only if a script asks for `check_certificate` at the
# address where it was released.
RELEASED_ADDRESS = ("stab2.formats.certificate", "stab2.checking")
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for suffix in ("py", "pyx")
    for path in (ROOT / "stab2").rglob(f"*.{suffix}")
}
PACKAGES = [name for name, path in MODULES.items() if path.stem == "__init__"]
HOMES = {
    f"stab2.{node.names[0].name}": f"stab2.{node.module or node.names[0].name}"
    for node in ast.parse((ROOT / "stab2" / "__init__.pyi").read_text("utf-8")).body
    if isinstance(node, ast.ImportFrom)
}


def mentions(source, package):
    """Yield the dotted names that a source imports in any way, or reaches through `stab2.`."""
    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.Import(names):
                yield from (alias.name for alias in names)
            case ast.ImportFrom(module, names, level):
                base = resolve_name("." * level + (module or ""), package)
                yield from (f"{base}.{alias.name}" for alias in names)
            case ast.Attribute():
                yield ast.unparse(node)
            case ast.Call(function, [first, *_]) if "import" in ast.unparse(function):
                for name in re.findall(r"^f?'([\w.]+)", ast.unparse(first)):
                    yield resolve_name(name, package)


def imports(source, package):
    found = set()
    for name in mentions(source, package):
        while name and HOMES.get(name, name) not in MODULES:
            name = name.rpartition(".")[0]
        found.add(HOMES.get(name, name))
    return found - {"", "stab2"}


def all_imports():
    for name, path in MODULES.items():
        source = path.read_text("utf-8")
        if path.suffix == ".pyx":
            lines = re.findall(r"^\s*((?:from \S+ )?c?import [\w., ]+)$", source, re.MULTILINE)
            source = "\n".join(lines).replace("cimport", "import")
        package = name if name in PACKAGES else name.rpartition(".")[0]
        pairs = {(name, target) for target in imports(source, package) - {name}}
        yield from pairs - {RELEASED_ADDRESS}


def circle(pairs):
    """Return modules, or folders side by side, that import each other."""
    graph = defaultdict(set)
    for pair in pairs:
        graph[pair[0]].add(pair[1])
        ours, theirs = (name.split(".") for name in pair)
        for depth in range(1, min(len(ours), len(theirs))):
            if ours[:depth] == theirs[:depth] and ours[depth] != theirs[depth]:
                graph[tuple(ours[: depth + 1])].add(tuple(theirs[: depth + 1]))
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1]
    return None


@pytest.mark.parametrize(
    "source",
    [
        "import stab2.bounds.bound",
        "import os, stab2.bounds.bound as b",
        "from stab2.bounds.bound import bound",
        "from stab2.bounds import bound",
        "from stab2 import bound",
        "from ..bounds import bound",
        "from ..bounds.bound import *",
        "import stab2\nstab2.bound(graph).upper_bound",
        "def f():\n    from stab2.bounds.bound import bound",
        "if TYPE_CHECKING:\n    from stab2.bounds.bound import bound",
        "importlib.import_module('stab2.bounds.bound')",
        "import_module(f'..bounds.bound{suffix}', __package__)",
        "__import__('stab2.bounds.bound')",
    ],
)
def test_every_form_of_import_is_seen(source):
    assert imports(source, "stab2.hull") == {"stab2.bounds.bound"}


def test_imports_point_down():
    rank = {room: place for place, room in enumerate(ROOMS)}
    pairs = list(all_imports())
    assert len(pairs) > len(MODULES)
    pairs.remove(("stab2", "stab2.errors"))  # Every other name of the root loads on first use.
    assert [(a, b) for a, b in pairs if rank[a.split(".")[1]] > rank[b.split(".")[1]]] == []
    assert [(a, b) for a, b in pairs if ".hull" in a and ".graphs" in b] == []


def test_there_is_no_circle():
    assert circle(all_imports()) is None
    assert circle([("s.a", "s.b"), ("s.b", "s.c"), ("s.c", "s.a")])
    assert circle([("s.a.x", "s.b.x"), ("s.b.y", "s.a.y")])


@pytest.mark.parametrize("package", sorted(PACKAGES)[1:])
def test_a_package_is_small_and_says_where_to_start(package):
    path = MODULES[package]
    inside = {name.rpartition(".")[2] for name in MODULES if name.rpartition(".")[0] == package}
    summary = ast.get_docstring(ast.parse(path.read_text("utf-8")))
    assert inside & set(re.findall(r"`(\w+)`", summary))
    assert len(inside) <= 20
    assert (ROOT / "tests" / package.split(".")[1]).is_dir()


def test_a_public_class_shares_its_name_with_no_other():
    sources = (path.read_text("utf-8") for path in MODULES.values())
    names = Counter(n for s in sources for n in re.findall(r"^(?:cdef )?class (\w+)", s, re.M))
    public = [value for value in public_objects().values() if isinstance(value, type)]
    public += map(type, results().values())
    public_names = {kind.__name__ for kind in public if kind.__module__.startswith("stab2.")}
    assert {"Bound", "SearchResult", "Cut"} <= public_names
    assert [name for name in public_names if names[name] > 1] == []


def test_reading_a_table_loads_neither_cvxpy_nor_sympy():
    code = "import sys, stab2; stab2.facet_table(4).A; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout
    assert {b"cvxpy", b"sympy", b"networkx"}.isdisjoint(loaded.split())


def test_every_public_name_exists_and_every_function_has_an_example():
    for name in stab2.__all__:
        value = getattr(stab2, name)
        assert value.__doc__, name
        assert ">>>" in value.__doc__ or isinstance(value, type | type(stab2)), name


def test_no_heading_of_a_docstring_is_wrapped_into_its_text():
    underline_beside_text = re.compile(r"^ *(?:[A-Z][a-z]+ -{4,}|-{4,} \w)", re.MULTILINE)
    sources = {name: path.read_text("utf-8") for name, path in MODULES.items()}
    assert [name for name, source in sources.items() if underline_beside_text.search(source)] == []


def test_public_signatures_have_types_that_resolve():
    for value in [*public_objects().values(), *map(type, results().values())]:
        if callable(value):
            assert not re.search(r"\bAny\b", str(inspect.get_annotations(value))), value
            typing.get_type_hints(value)
