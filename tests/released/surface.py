"""What a program can rely on: names, signatures, attributes, flags and JSON keys, as plain data.

To pin a release, run `python tests/released/surface.py > tests/released/COMMIT.json` with that
release installed.
"""

import dataclasses
import inspect
import io
import json
import tempfile
from contextlib import chdir, redirect_stdout
from pathlib import Path

import cvxpy as cp
import networkx as nx
import numpy as np
import typer

import stab2
from stab2.cli.app import build_app, main
from stab2.formats.certificate import write_certificate

# Run in this order, in one folder.
JSON_COMMANDS = (
    "table --max-k 2 --json",
    "facets 2 --json",
    "facets 2 --orbits --json",
    "facets --graph path:3 --json",
    "bound cycle:5 --level 3 --json --certificate proof.json",
    "check proof.json cycle:5 --json",
    "member inside.txt --json",
    "member outside.txt --json",
    "protocol cycle:5 --rounds 1 --json",
    "sweep cycle:5 --format jsonl --jobs 1",
    "verify --list --json",
    "verify lemma3-without-zeros --json",
    "facets 2 --form cut --json",
    "facets 3 --orbits --json --certificate table.txt",
    "check table.txt --json",
    "member inside.txt --form cut --json",
    "bound cycle:5 --problem maxcut --json",
    "bound inside.txt --problem qubo --minimize --json",
    "sweep cycle:5 --problem maxcut --format jsonl --jobs 1",
    "solve cycle:5 --json --certificate tree.jsonl",
    "check tree.jsonl cycle:5 --json",
    "traf segment.poi --orbits --json",
    "traf strip.ieq --orbits --json",
    "facets --graph path:3 --orbits --json",
    "inequality X12<=X11 --json",
)
# Between them, the polyhedra have an equation, a point, a ray and a line.
FILES = {
    "inside.txt": "1\n",
    "outside.txt": "2\n",
    "segment.poi": "DIM = 2\nCONV_SECTION\n0 0\n1 0\nEND\n",
    "strip.ieq": "DIM = 3\nINEQUALITIES_SECTION\nx1 >= 0\nx1 <= 1\nx2 >= 0\nEND\n",
}
# The manual shows none of these attributes of problems and of a tree's certificate.
INTERNAL = {"attainable_gains", "digest", "gain", "gains", "goal", "step", "records", "spool"}
# Special methods that a program uses without naming them.
PROTOCOLS = ("__len__", "__iter__", "__getitem__", "__contains__", "_repr_latex_")


def public_objects():
    found = {"stab2.formats.certificate.write_certificate": write_certificate}
    for module in (stab2, stab2.theory, stab2.strategies, stab2.families):
        found |= {f"{module.__name__}.{name}": getattr(module, name) for name in module.__all__}
    return found


def completeness_verdict():
    with tempfile.TemporaryDirectory() as folder:
        stab2.facet_table(2, certificate=f"{folder}/proof.txt", jobs=1)
        return stab2.check_completeness(f"{folder}/proof.txt", jobs=1)


def results():
    """Return one of each thing that the public functions hand out."""
    pentagon = nx.cycle_graph(5)
    bound, separation = stab2.bound(pentagon, 3), stab2.separate(np.eye(3) / 2, 3)
    search = stab2.solve(pentagon, jobs=1)
    X = cp.Variable((5, 5), PSD=True)
    cut = cp.Problem(
        cp.Minimize(cp.sum(cp.multiply(nx.to_numpy_array(pentagon), X))), [cp.diag(X) == 1]
    )
    tightening = stab2.tighten(cut, X, 3, form="cut", solver="clarabel")
    square = stab2.Polyhedron([(0, 0), (0, 1), (1, 0), (1, 1)])
    return {
        "Inequality": stab2.Inequality("X12 <= X11"),
        "Inequality.face": stab2.Inequality("X12 <= X11").face(),
        "MaxCut": stab2.MaxCut(pentagon),
        "Polyhedron": square,
        "Polyhedron.orbits": square.orbits(),
        "Polyhedron.orbits of facets": square.orbits()[0],
        "Polyhedron.orbits of vertices": stab2.Polyhedron(
            inequalities=square.inequalities
        ).orbits()[0],
        "Qubo": stab2.Qubo([[1]]),
        "check_completeness": completeness_verdict(),
        "exact_subgraph_constraints": stab2.exact_subgraph_constraints(X, [(0, 1)], form="cut"),
        "hierarchy_model": stab2.hierarchy_model(pentagon, 2),
        "solve": search,
        "solve.certificate": search.certificate,
        "solve.history": search.history[0],
        "tighten": tightening,
        "tighten.cuts": tightening.cuts[0],
        "tighten.history": tightening.history[0],
        "bound": bound,
        "bound.certificate": bound.certificate,
        "bound.history": bound.history[0],
        "check_certificate": stab2.check_certificate(bound, pentagon),
        "exact_level": stab2.exact_level(pentagon),
        "implies": stab2.implies(pentagon, "X13 <= X11", 2),
        "facet_table": stab2.facet_table(2),
        "facet_table.orbits": stab2.facet_table(2).orbits[0],
        "graph_polytope": stab2.graph_polytope(pentagon),
        "graph_polytope.orbits": stab2.graph_polytope(pentagon).orbits(),
        "graph_polytope.orbits of facets": stab2.graph_polytope(pentagon).orbits()[0],
        "membership": stab2.membership([[1]]),
        "points": stab2.theory.find_counterexample(lambda _: False, stab2.strategies.points()),
        "separate": separation,
        "separate.cuts": separation.cuts[0],
        "subgraph_protocol": stab2.subgraph_protocol(pentagon, 2, rounds=1),
        "sweep": next(stab2.sweep([pentagon], jobs=1)),
        "theta_model": stab2.theta_model(pentagon),
        "theta_model.graph": stab2.theta_model(pentagon).graph,
        "verify": stab2.theory.verify("lemma3-without-zeros")[0],
    }


def parameters(function):
    """Return each parameter as "name=default", with its position if it can be passed by one."""
    spelled = []
    for place, p in enumerate(inspect.signature(function).parameters.values()):
        position = "" if p.kind is p.KEYWORD_ONLY else f"{place}:"
        star = "*" * (p.kind is p.VAR_POSITIONAL)
        default = "" if p.default is p.empty else f"={p.default!r}"
        spelled.append(f"{position}{star}{p.name}{default}")
    return spelled


def python_surface():
    surface = {}
    for name, value in public_objects().items():
        if isinstance(value, type) and issubclass(value, BaseException):
            surface[f"bases of {name}"] = [base.__name__ for base in value.__mro__]
        elif callable(value):
            surface[f"parameters of {name}"] = parameters(value)
    for name, result in results().items():
        fields = dataclasses.fields(result) if dataclasses.is_dataclass(result) else ()
        classes = [kind for kind in type(result).__mro__ if kind.__module__.startswith("stab2")]
        own = {field.name for field in fields}.union(*map(vars, classes))
        public = sorted(attribute for attribute in own - INTERNAL if not attribute.startswith("_"))
        surface[f"attributes of {name}"] = public
        surface[f"protocols of {name}"] = [p for p in PROTOCOLS if hasattr(result, p)]
        for attribute in public:
            method = getattr(type(result), attribute, None)
            if inspect.isfunction(method) or inspect.ismethod(method):
                surface[f"parameters of {name}().{attribute}"] = parameters(method)
    return {"names": sorted(public_objects()), "claims": list(stab2.theory.claims())} | surface


def typed(default):
    """Return an option's default. On a command line, the number 3 and the text "3" are the same."""
    return default if isinstance(default, str) and default.isdecimal() else repr(default)


def flags():
    root = typer.main.get_command(build_app())
    surface = {}
    programs = {f"porta {name}": c for name, c in root.commands["porta"].commands.items()}
    for name, command in {"": root, **root.commands, **programs}.items():
        options = [p for p in command.params if p.param_type_name == "option"]
        arguments = [p for p in command.params if p not in options]
        surface[f"flags of stab2 {name}".strip()] = [
            *(
                f"{place}:{p.name}" + "=None" * (not p.required)
                for place, p in enumerate(arguments)
            ),
            *(f"{flag}={typed(p.default)}" for p in options for flag in p.opts),
        ]
    return surface


def keys(value, prefix=""):
    if isinstance(value, list):
        return {key for item in value for key in keys(item, prefix)}
    if not isinstance(value, dict):
        return set()
    inner = (keys(item, f"{prefix}{key}.") for key, item in value.items())
    return {prefix + key for key in value}.union(*inner)


def printed(command):
    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), "utf-8")) as stream:
        try:
            main(command.split())
        except SystemExit as stop:
            assert stop.code == 0, command
    return stream.buffer.getvalue()


def json_keys():
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for name, content in FILES.items():
            Path(name).write_text(content)
        return {f"keys of {c}": sorted(keys(json.loads(printed(c)))) for c in JSON_COMMANDS}


def surface():
    return python_surface() | flags() | json_keys()


if __name__ == "__main__":
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in surface().items())
    print("{\n" + ",\n".join(lines) + "\n}")
