"""The fifteen graphs of the paper that can be had, by the paper's names."""

import os
from pathlib import Path

from stab2.formats.graphs.sources import load_graph_and_format
from stab2.graphs.generators import generate
from stab2.graphs.graph import Graph

# The public files: docs/reference/benchmarks.md says where to get them. The tests look here too.
FOLDER = Path(
    os.environ.get("STAB2_INSTANCES") or Path(__file__).parents[1] / "instances"
).resolve()

# A generator, a graph6 file, or a DIMACS clique file whose complement is meant.
SOURCES = {
    "HoG_34272": "graph6:HCpdQj{",
    "HoG_15599": "HoG_15599.g6",
    "CubicVT26_5": "petersen:13,5",
    "HoG_34274": "HoG_34274.g6",
    "HoG_6575": "HoG_6575.g6",
    "MANN_a9": "MANN_a9.clq",
    "Circulant47_30": "circulant:47:1,2,4,5,11,23",
    "Paley61": "paley:61",
    "hamming6_4": "hamming:6:4",
    "HoG_34276": "HoG_34276.g6",
    "spin5": "torus:5,5,5",
    "keller4": "keller4.clq",
    "brock200_1": "brock200_1.clq",
    "c_fat200_5": "c-fat200-5.clq",
    "sanr200_0_9": "sanr200_0.9.clq",
}
# The graphs on which the bounds are timed. The other four are only compared with the paper.
NAMES = tuple(name for name, source in SOURCES.items() if not source.endswith(".g6"))


def public_file(kind: str, name: str) -> Path:
    if not (path := FOLDER / kind / name).exists():
        raise SystemExit(
            f"{path} is absent: set STAB2_INSTANCES, as docs/reference/benchmarks.md says"
        )
    return path


def load(name: str) -> Graph:
    source = SOURCES[name]
    if not source.endswith((".g6", ".clq")):
        return generate(source)
    graph, _ = load_graph_and_format(public_file("graphs", source))
    return graph.complement() if source.endswith(".clq") else graph
