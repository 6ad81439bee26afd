"""Refusing files of other formats by name, because their lines might pass for edges."""

import re

from stab2.formats.numerals import is_count, is_number
from stab2.formats.text import at, line_of, numbered_lines

# What a message calls each format, and the pattern with which one of its lines starts. Above each
# stands an example. If several match, the first is reported.
_FOREIGN_LINES = {
    # LEDA.GRAPH
    "LEDA": r"LEDA\.GRAPH",
    # {"directed": false, ...    or    {"nodes": [{...
    "JSON": r'\{\s*+"[a-z_]++"\s*+:\s*+(true|false|\{|\[\s*+\{)',
    # <!DOCTYPE html>, which a failed download leaves behind
    "HTML": r"(?i:<!doctype html|<html)",
    # version https://git-lfs.github.com/spec/v1
    "a Git LFS pointer": r"version https://git-lfs",
    # H-representation    or    DIM = 3
    "a polyhedron (see stab2 traf)": r"[HV]-representation|DIM ?= ?\d",
    # stab2-facets 1    or    {"format": "stab2-subsets", ...    or the heading of a sweep
    "a file of stab2's results": r'stab2-[a-z]++ \d|\{\s*+"format": "stab2-|graph,graph6,',
    # TYPE : HCP
    "TSPLIB": r"TYPE ?: ?(?:A?TSP|HCP|SOP|CVRP|TOUR)\b",
    # 33D32945 STP File
    "SteinLib": r"(?i:33D32945|SECTION Graph$)",
    # nodedef>name
    "GDF": r"(?i:(?:node|edge)def>)",
    # (tlp "2.3"
    "Tulip": r"\(tlp\b",
    # graph TD
    "Mermaid": r"(?:flowchart|graph) (?:TD|TB|BT|LR|RL)\b",
    # % bip unweighted
    "a bipartite network of KONECT, whose two sides share their numbers": r"% ?bip\b",
    # OFF, as the whole first line
    "a mesh in OFF or PLY": r"\A(?:C?N?OFF|ply)$",
    # >>planar_code<<
    "plantri's code": r">>[a-z]++_code",
    # n=3 g    or    $=1 n=3 g
    "dreadnaut's input": r"(?:\$ ?= ?\d++ )?n ?= ?\d++ (?:\$ ?= ?\d++ )?g\b",
    # set E :=
    "AMPL data": r"(?:param|set):? \w++[^\n]*:=",
    # Subject To    or    ROWS, above a line such as " N  COST"
    "an optimisation model in LP or MPS": r"(?i:subject to)$|ROWS\n\s++[NELG]\s",
    # @relation iris    or    @prefix ex: ...    or    %YAML 1.2
    "ARFF, RDF or YAML": r"(?i:@relation\s)|@prefix\s|%YAML\s",
    # *tie data    or    *Nodes 3    or    *Edges
    "VNA, NWB, or Pajek without its vertices": r"\*[A-Za-z]{3,}+(?: data| properties| \d++)?$",
    # EDGE_DATA_SECTION
    "a format with sections": r"[A-Z_]+_SECTION$",
}
# Those lines are sought in this many characters at the start of a file.
_SEARCHED_CHARACTERS = 2000
# This many lines are examined for SDPA: the four of its header, and a few entries.
_SDPA_LINES = 8
# The punctuation that SDPA allows between numbers, as in {2, -1}.
_SDPA_PUNCTUATION = re.compile(r"[,(){}]")


def refuse_foreign(head: str) -> None:
    """Raise a `FormatError` if the start of a text shows a format that stab2 does not read."""
    found = _foreign_format(head)
    if found is not None:
        name, line = found
        raise at(line, f"this is {name}, which is not among the graph formats that stab2 reads")


def _foreign_format(head: str) -> tuple[str, int] | None:
    """Return the name of the format, and the line that shows it."""
    start = head[:_SEARCHED_CHARACTERS]
    for name, pattern in _FOREIGN_LINES.items():
        if match := re.search(rf"^[ \t]*+(?:{pattern})", start, re.MULTILINE):
            return name, line_of(head, match.start())
    if _is_sdpa(head):
        return "an SDP in SDPA's format", 1
    return None


def _is_sdpa(head: str) -> bool:
    """Tell whether a text has the structure of SDPA's sparse format, which has no keyword.

    Its lines are the number m of equations, the number of blocks, the sizes of the blocks, the m
    right-hand sides, and then entries of five numbers each.
    """
    # Comments start with " or *, and a number may be followed by a remark such as "=mdim".
    lines = [line for _, line in numbered_lines(head) if line[0] not in '"*'][:_SDPA_LINES]
    rows = [_SDPA_PUNCTUATION.sub(" ", line.partition("=")[0]).split() for line in lines]
    if len(rows) < 3 or not _has_one_count(rows[0]) or not _has_one_count(rows[1]):
        return False
    equations = int(rows[0][0])
    blocks = int(rows[1][0])
    if sum(map(is_number, rows[2])) != blocks:
        return False
    if len(rows) == 3:
        # With very many equations, the line of the right-hand sides does not fit in the head.
        return equations > len(head)
    entries = rows[4:]
    return len(rows[3]) == equations and bool(entries) and all(len(row) == 5 for row in entries)


def _has_one_count(words: list[str]) -> bool:
    """Tell whether the first word is a count, and no other is a number."""
    return bool(words) and is_count(words[0]) and not any(map(is_number, words[1:]))
