"""What a program can rely on: names, signatures, attributes, flags and JSON keys, as plain data.

To pin a release, run `python tests/released/surface.py > tests/released/COMMIT.json` with that
release installed.
"""

import dataclasses
import inspect
import json
import subprocess
import sys
import tempfile

import networkx as nx
import numpy as np
import typer

import stab2
from stab2.cli.app import build_app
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
)


def public_objects():
    found = {"stab2.formats.certificate.write_certificate": write_certificate}
    for module in (stab2, stab2.theory, stab2.strategies):
        found |= {f"{module.__name__}.{name}": getattr(module, name) for name in module.__all__}
    return found


def results():
    """Return one of each thing that the public functions hand out."""
    pentagon = nx.cycle_graph(5)
    bound, separation = stab2.bound(pentagon, 3), stab2.separate(np.eye(3) / 2, 3)
    return {
        "bound": bound,
        "bound.certificate": bound.certificate,
        "bound.history": bound.history[0],
        "check_certificate": stab2.check_certificate(bound, pentagon),
        "facet_table": stab2.facet_table(2),
        "facet_table.orbits": stab2.facet_table(2).orbits[0],
        "graph_polytope": stab2.graph_polytope(pentagon),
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
        own = {*vars(type(result)), *(field.name for field in fields)}
        public = sorted(attribute for attribute in own if not attribute.startswith("_"))
        surface[f"attributes of {name}"] = public
        for attribute in public:
            if inspect.isfunction(method := getattr(type(result), attribute, None)):
                surface[f"parameters of {name}().{attribute}"] = parameters(method)
    return {"names": sorted(public_objects()), "claims": list(stab2.theory.claims())} | surface


def flags():
    root = typer.main.get_command(build_app())
    surface = {}
    for name, command in {"": root, **root.commands}.items():
        options = [p for p in command.params if p.param_type_name == "option"]
        arguments = [p for p in command.params if p not in options]
        surface[f"flags of stab2 {name}".strip()] = [
            *(
                f"{place}:{p.name}" + "=None" * (not p.required)
                for place, p in enumerate(arguments)
            ),
            *(f"{flag}={p.default!r}" for p in options for flag in p.opts),
        ]
    return surface


def keys(value, prefix=""):
    if isinstance(value, list):
        return {key for item in value for key in keys(item, prefix)}
    if not isinstance(value, dict):
        return set()
    inner = (keys(item, f"{prefix}{key}.") for key, item in value.items())
    return {prefix + key for key in value}.union(*inner)


def json_keys():
    surface = {}
    with tempfile.TemporaryDirectory() as folder:
        for name, entry in (("inside", 1), ("outside", 2)):
            np.savetxt(f"{folder}/{name}.txt", [[entry]], fmt="%d")
        for command in JSON_COMMANDS:
            words = [sys.executable, "-m", "stab2", *command.split()]
            printed = subprocess.run(words, cwd=folder, capture_output=True, check=True).stdout
            surface[f"keys of {command}"] = sorted(keys(json.loads(printed)))
    return surface


def surface():
    return python_surface() | flags() | json_keys()


if __name__ == "__main__":
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in surface().items())
    print("{\n" + ",\n".join(lines) + "\n}")
