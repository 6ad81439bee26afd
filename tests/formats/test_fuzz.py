"""Whatever is done to a file, only stab2's own errors and warnings come out."""

import random
import warnings
from contextlib import suppress

import networkx as nx
import pytest

from stab2.errors import Stab2Error, Stab2Warning
from stab2.formats.graphs.recognition import FORMATS
from stab2.formats.matrices.read import read_matrix
from stab2.formats.qubo.format_names import FORMAT_NAMES
from stab2.formats.qubo.read import read_models
from stab2.formats.results.subsets import read_subsets
from tests.formats.graphs.graph_files import TEXT, written
from tests.formats.reading import load_graph, read_polyhedron

# What a mutation inserts. The empty pieces make it a deletion.
PIECES = [
    *(bytes([byte]) for byte in b"\n\r\t\f\0\xff ,;:\"'[]()<>=#%*-+./01ex~"),
    *(b"/0", b"9" * 20, b"9" * 5000, b"1e9999", b"{}", b"\n\n", b"end", "²".encode()),
    *[b""] * 10,
]
GRAPHS = [
    *(written(kind, nx.wheel_graph(5)) for kind in [*TEXT, "dimacs-binary", "npy"]),
    b"source,target,weight\na,b,1\nb,c,2\n",
    b"3 1 11 1\n5 2 1\n1 1 1\n2\n",
]
MATRICES = [b"1/2 0.25\n0.25 1\n", b",a,b\na,1,0\nb,0,1\n", b"[[1, 0], [0, 1]]", b"0,5;0\n0;1\n"]
MODELS = [
    *MATRICES,
    b"# ObjectiveOffset 1.5\n3 3\n1 1 -2\n1 2 0.5\n2 3 1e1\n",
    b"2\n2 1\n1 2 3\n3 2\n1 1 1\n2 3 -1\n",
    b"c model\np qubo 0 2 2 1\n0 0 -2\n1 1 4\n0 1 -3\n",
    b"# vartype=SPIN\n0 0 -3.000000\n0 1 -2.000000\n1 1 1.000000",
    b"u,v,weight\na,a,1\na,b,-1/2\n",
    b",i,j,q\n0,5,7,2\n1,7,7,3\n",
    b"Minimize\n obj: x + [ 2 x * y ] / 2\nSubject To\n c: x + y <= 1\nBinary\n x y\nEnd\n",
    b"min: -2 x1 +4 x1 x2 ;\n-1 x1 -1 x2 >= -1 ;\n",
]
SUBSETS = [b"0 1 2\n{3, 4}\n", b'{"version": 1, "subsets": [[0, 1], [2]]}', b"[(0, 1), (2, 3)]"]
POLYHEDRA = [
    b"DIM = 2\nCONV_SECTION\n(1) 0 1/2\nCONE_SECTION\n1 0\nEND\n",
    b"DIM = 2\nVALID\n0 0\nINEQUALITIES_SECTION\n( 1) -x1+2/3x2 <= 1\nx1 == x2\nEND\n",
    b"name\nH-representation\nlinearity 1 2\nbegin\n2 3 rational\n1 1/2 0\n0 1 -1\nend\n",
    b"V-representation\nlinearity 1 1\nbegin\n***** 3 rational\n1 0 0\n0 1 1\nend\nhull\n",
]


def read_in_any_format(path):
    load_graph(path, FORMATS[path.stat().st_size % len(FORMATS)])


def read_model_in_any_format(path):
    format = FORMAT_NAMES[path.stat().st_size % len(FORMAT_NAMES)]
    read_models(path, format, spins=True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("read", "samples", "runs"),
    [
        (load_graph, GRAPHS, 2500),
        (read_in_any_format, GRAPHS, 1000),
        (read_matrix, MATRICES, 600),
        (read_models, MODELS, 2000),
        (read_model_in_any_format, MODELS, 1000),
        (lambda path: read_subsets(path, load_graph("empty:5")), SUBSETS, 600),
        (read_polyhedron, POLYHEDRA, 1500),
    ],
    ids=[
        "graph",
        "graph in a stated format",
        "matrix",
        "model",
        "model in a stated format",
        "subsets",
        "polyhedron",
    ],
)
def test_mutated_files(read, samples, runs, tmp_path):
    rng = random.Random(0)
    path = tmp_path / "mutant"
    accepted = 0
    for _ in range(runs):
        content = bytearray(rng.choice(samples))
        for _ in range(rng.randint(1, 3)):
            start = rng.randint(0, len(content))
            content[start : start + rng.choice([0, 0, 1, 1, 3, 10, 1000])] = rng.choice(PIECES)
        path.write_bytes(content)
        with warnings.catch_warnings(action="error"), suppress(Stab2Error):
            warnings.simplefilter("ignore", Stab2Warning)
            read(path)
            accepted += 1
    assert 0 < accepted < runs
