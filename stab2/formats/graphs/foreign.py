"""Files that say that they are something else, whose lines might pass for edges."""

import re

from stab2.formats.numerals import is_count, is_number
from stab2.formats.text import at, line_of, numbered_lines

_MARKS = {
    "LEDA": r"LEDA\.GRAPH",
    "JSON": r'\{\s*+"[a-z_]++"\s*+:\s*+(true|false|\{|\[\s*+\{)',
    "HTML": r"(?i:<!doctype html|<html)",
    "a Git LFS pointer": r"version https://git-lfs",
    "a polyhedron (see stab2 traf)": r"[HV]-representation|DIM ?= ?\d",
    "a file of stab2's results": r'stab2-[a-z]++ \d|\{\s*+"format": "stab2-|graph,graph6,',
    "TSPLIB": r"TYPE ?: ?(?:A?TSP|HCP|SOP|CVRP|TOUR)\b",
    "SteinLib": r"(?i:33D32945|SECTION Graph$)",
    "GDF": r"(?i:(?:node|edge)def>)",
    "Tulip": r"\(tlp\b",
    "Mermaid": r"(?:flowchart|graph) (?:TD|TB|BT|LR|RL)\b",
    "a bipartite network of KONECT, whose two sides share their numbers": r"% ?bip\b",
    "a mesh in OFF or PLY": r"\A(?:C?N?OFF|ply)$",
    "plantri's code": r">>[a-z]++_code",
    "dreadnaut's input": r"(?:\$ ?= ?\d++ )?n ?= ?\d++ (?:\$ ?= ?\d++ )?g\b",
    "AMPL data": r"(?:param|set):? \w++[^\n]*:=",
    "an optimisation model in LP or MPS": r"(?i:subject to)$|ROWS\n\s++[NELG]\s",
    "ARFF, RDF or YAML": r"(?i:@relation\s)|@prefix\s|%YAML\s",
    "VNA, NWB, or Pajek without its vertices": r"\*[A-Za-z]{3,}+(?: data| properties| \d++)?$",
    "a format with sections": r"[A-Z_]+_SECTION$",
}
_SDPA_LINES = 8  # the header, and a few entries


def refuse_foreign(head: str) -> None:
    """Raise a `FormatError` if the start of a text has the mark of a format that is not read."""
    found = [
        (kind, line_of(head, mark.start()))
        for kind, pattern in _MARKS.items()
        if (mark := re.search(rf"^[ \t]*+(?:{pattern})", head[:2000], re.MULTILINE))
    ]
    for kind, line in found or [("an SDP in SDPA's format", 1)] * _is_sdpa(head):
        raise at(line, f"this is {kind}, which is not among the graph formats that stab2 reads")


def _is_sdpa(text: str) -> bool:
    """Tell whether there are m, the number of blocks, their sizes, m numbers, and entries."""
    lines = [line for _, line in numbered_lines(text) if line[0] not in '"*'][:_SDPA_LINES]
    rows = [re.sub(r"[,(){}]", " ", line.partition("=")[0]).split() for line in lines]
    if len(rows) < 3 or not all(
        row and is_count(row[0]) and not any(map(is_number, row[1:])) for row in rows[:2]
    ):
        return False
    m, blocks = int(rows[0][0]), int(rows[1][0])
    if sum(map(is_number, rows[2])) != blocks:
        return False
    # With very many equations, the start of the text ends within their right-hand sides.
    is_cut = len(rows) == 3 and m > len(text)
    return is_cut or (
        len(rows) > 4 and len(rows[3]) == m and all(len(row) == 5 for row in rows[4:])
    )
