"""The readers, without the name of the format that they found."""

from stab2.formats.graphs.sources import load_graph_and_format
from stab2.formats.polyhedra.families import read_polyhedron_and_family


def load_graph(source, format=None):
    return load_graph_and_format(source, format)[0]


def read_polyhedron(path):
    return read_polyhedron_and_family(path)[0]
