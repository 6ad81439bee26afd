from typing import NamedTuple
from stab2.formats import dimacs, graph6
from stab2.formats.text import decode

Record = tuple


class Choice(NamedTuple):
    name: str | None


def parse_choice(format):
    return Choice(format)


def parse_graphs(content, choice, path):
    if dimacs.is_binary_dimacs(content):
        return "dimacs-binary", iter([(0, dimacs.from_binary_dimacs(content))])
    text = decode(content)
    if graph6.is_graph6(text):
        return "graph6", graph6.graph6_records(text.splitlines(True))
    return "dimacs", iter([(0, dimacs.from_dimacs(text))])
