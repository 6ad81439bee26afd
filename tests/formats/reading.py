"""The readers and writers, reduced to taking or returning just the graph or the polyhedron."""

from stab2.formats.graphs.sources import load_graph_and_format
from stab2.formats.polyhedra import cdd, porta
from stab2.formats.polyhedra.document import Document
from stab2.formats.polyhedra.families import read_document, to_text


def load_graph(source, format=None):
    return load_graph_and_format(source, format)[0]


def read_polyhedron(path):
    return read_document(path).polyhedron


def from_cdd(text):
    return cdd.from_cdd(text).polyhedron


def from_porta(text):
    return porta.from_porta(text).polyhedron


def to_format(polyhedron, family, valid=None, statistics=False):
    return "".join(to_text(Document(polyhedron, family, valid=valid), statistics))
