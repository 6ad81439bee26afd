"""What the words around the matrix mean to cdd, and to lrs, which do not always agree.

Before ``begin`` both take a keyword anywhere. lrs wants it exact, and skips what follows a ``*``.
cdd takes any word that starts with it, and knows no comments. After ``end``, cdd looks only at the
first word of a line.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice, takewhile

from stab2.formats.numerals import count, is_count
from stab2.formats.text import Line, at, warn

_LINEARITY = ("linearity", "equality", "partial_enum")
_KIND = re.compile(r"(?<!\S)([HV])[\s\-_‐‑–—]*+(representation\S*)", re.IGNORECASE)
_SLOPPY_KIND = re.compile(r"([HV])_representation", re.IGNORECASE)
_NUMBERS = re.compile(r"[0-9,]++$")
# These make cdd or lrs answer another question than the plain conversion.
_OTHER_QUESTIONS = (
    *("maximize", "minimize", "lponly", "bound", "project", "eliminate", "redund", "voronoi"),
    *("preprojection", "extract", "truncate", "maxoutput", "maxdepth", "restart"),
)
_SIGNS = {
    "lrs": re.compile(
        r"\*\s*+lrs\b|(digits|printcobasis|maxdepth|maxoutput|volume|verbose|cache|allbases|lponly"
        r"|startingcobasis|redund|geometric|countonly|estimates|restart|printslack)\b[\s0-9]*+$"
    ),
    "cdd": re.compile(
        r"\*\s*+cdd|ine_file|ext_file|(adjacency|input_adjacency|input_incidence|lexmin|lexmax"
        r"|minindex|maxindex|mincutoff|maxcutoff|dynout_off|stdout_off|logfile_on)$"
    ),
}


@dataclass(frozen=True)
class Meaning:
    """What the matrix stands for: "H", "V" or by default inequalities, and its linear rows."""

    kind: str = ""
    linear: frozenset[int] = frozenset()
    nonnegative: bool = False

    def differences(self, other: "Meaning") -> list[str]:
        """Return in words what is so here, and not in the other."""
        found = []
        if (self.kind == "V") != (other.kind == "V"):
            found.append("points and rays" if self.kind == "V" else "inequalities")
        if self.linear != other.linear:
            rows = " ".join(str(row + 1) for row in sorted(self.linear)[:10])
            found.append(f"linearity in the rows {rows}" if rows else "no linearity")
        if self.nonnegative != other.nonnegative:
            found.append("nonnegative variables" if self.nonnegative else "free variables")
        return found


@dataclass(frozen=True)
class _Directive:
    """A keyword, with the programs that act on it. If none does, it is merely misspelled."""

    line: int
    name: str
    readers: frozenset[str]
    numbers: tuple[int, ...] = ()
    in_comment: bool = False
    in_prose: bool = False
    after_end: bool = False
    is_cut: bool = False  # What cdd sees of a linearity that goes on in the next line.

    @property
    def is_meant(self) -> bool:
        return not (self.in_comment or self.in_prose or self.is_cut)


class Surroundings:
    """The lines before the matrix, and after it. ``owner`` is the program that it is made for."""

    def __init__(self, head: list[Line], is_real: bool) -> None:
        self._directives: list[_Directive] = []
        self._signs = {"cdd"} if is_real else set()
        self.add(head, after_end=False)

    @property
    def owner(self) -> str:
        """The one program whose own words the file has, if there is one."""
        return next(iter(self._signs)) if len(self._signs) == 1 else ""

    def add(self, lines: list[Line], after_end: bool) -> None:
        """Take in more lines."""
        found = list(_directives(lines, after_end))
        self._directives += found
        self._signs.update(*(d.readers for d in found if d.is_meant and len(d.readers) == 1))
        for name, sign in _SIGNS.items():
            self._signs.update(name for _, line in lines if sign.match(line))

    def meaning(self, rows: int, programs: Iterable[str]) -> Meaning:
        """Return what is meant, and warn if one of the ``programs`` takes the file otherwise."""
        heeded = [d for d in self._directives if not d.is_cut]
        taken = [d for d in heeded if d.is_meant or len(d.readers) == 2 or self.owner in d.readers]
        meaning = _meaning(taken, self.owner)
        for directive in taken:
            _check(directive, rows)
        dissent: dict[Meaning, list[str]] = {}
        disputed = []
        for program in programs:
            own = [d for d in self._directives if program in d.readers]
            if (theirs := _meaning(own, program)).differences(meaning):
                dissent.setdefault(theirs, []).append(program)
                disputed += [d for d in self._directives if (d in own) != (d in taken)]
        for theirs, names in dissent.items():
            ours, others = meaning.differences(theirs), theirs.differences(meaning)
            cause = f"this is read as {', '.join(ours)}; {' and '.join(names)} would read"
            warn((disputed or taken[::-1])[0].line, f"{cause} {', '.join(others)}")
        plain = _meaning([d for d in taken if not d.in_comment], self.owner)
        if differences := meaning.differences(plain):
            cause = f"as for {self.owner or 'cdd and lrs'}, a keyword in a comment counts"
            warn(next(d.line for d in taken if d.in_comment), f"{cause}: {', '.join(differences)}")
        kinds = [d for d in taken if d.name in ("H", "V")]
        if len({d.name for d in kinds}) > 1 and meaning == plain:
            warn(kinds[-1].line, "both representations are named, and the last counts")
        for directive in [d for d in taken if d.name == "linearity" and not d.after_end][1:]:
            warn(directive.line, "as for cdd and lrs, this linearity replaces the one before it")
        return meaning


def _meaning(directives: list[_Directive], program: str) -> Meaning:
    meaning = Meaning()
    for d in directives:
        if d.name == "linearity":
            rows = frozenset(row - 1 for row in d.numbers[1 : 1 + sum(d.numbers[:1])])
            adds = d.after_end and program != "lrs"
            meaning = replace(meaning, linear=rows | meaning.linear if adds else rows)
        elif d.name == "nonnegative":
            meaning = replace(meaning, nonnegative=True)
        else:
            meaning = replace(meaning, kind=d.name)
    return meaning


def _check(directive: _Directive, rows: int) -> None:
    line, numbers = directive.line, directive.numbers
    if directive.name != "linearity" or not (numbers or directive.is_meant):
        return
    if not numbers or numbers[0] > len(numbers) - 1:
        raise at(line, "linearity takes a count, and then that many row numbers")
    if numbers[0] < len(numbers) - 1:
        warn(line, f"linearity counts {numbers[0]} rows, so the numbers after them are ignored")
    for index in numbers[1 : 1 + numbers[0]]:
        if not 1 <= index <= rows:
            raise at(line, f"row {index} is out of range: the rows are 1 to {rows}")


def _directives(lines: list[Line], after_end: bool) -> Iterator[_Directive]:
    split = [_KIND.sub(_as_one_word, line).split() for _, line in lines]
    cdd_skips_line = False
    for place, ((number, _), words) in enumerate(zip(lines, split, strict=True)):
        sees = {"cdd": not cdd_skips_line, "lrs": True}
        cdd_skips_line, in_comment, plain_words = False, False, 0
        for i, word in enumerate(words):
            sees["lrs"] &= not word.startswith("*")
            sees["cdd"] &= not (after_end and i)
            in_comment |= word[0] in "*#%"
            name, knowing = _recognised(word, after_end)
            readers = frozenset(filter(sees.get, knowing))
            in_prose = plain_words > 1 or any(map(_is_plain, words[i + 1 : i + 2]))
            plain_words += _is_plain(word)
            # A misspelled keyword counts at the start of a line, and a title may follow a kind.
            in_prose &= bool(readers) or name not in ("H", "V")
            found = _Directive(number, name, readers, (), in_comment, in_prose, after_end)
            if name == "misplaced" and found.is_meant:
                warn(number, f"{word!r} is ignored after 'end', as by cdd and lrs")
            elif name in _OTHER_QUESTIONS and found.is_meant and (after_end or not i):
                warn(number, f"the option {name!r} is ignored")
            elif name in ("H", "V", "nonnegative") and (readers or not i):
                yield found
            elif name == "linearity" and (readers or not i):
                yield from _with_numbers(found, words[i + 1 :], islice(split, place + 1, None))
                # cdd takes the rest of the line for the numbers, and after `end` loses the next.
                sees["cdd"] &= "cdd" not in readers
                cdd_skips_line |= after_end and "cdd" in readers


def _as_one_word(kind: re.Match[str]) -> str:
    return kind[0] if kind[0][1:3] == "-r" else f"{kind[1]}_{kind[2]}"


def _recognised(word: str, after_end: bool) -> tuple[str, list[str]]:
    """Return what a word stands for, and which programs know it in this place."""
    lower, by_cdd, by_lrs = word.lower(), False, False
    if kind := _SLOPPY_KIND.match(word.replace("-", "_", 1)):
        name, exact = kind[1].upper(), f"{kind[1].upper()}-representation"
        by_cdd, by_lrs = word.startswith(exact), word == exact
    elif word.startswith(_LINEARITY) or lower in _LINEARITY:
        name, by_cdd, by_lrs = "linearity", word.startswith(_LINEARITY), word == "linearity"
    elif lower == "hull" or (after_end and word.startswith("hull")):
        name, by_cdd, by_lrs = "V", after_end and word[0] == "h", not after_end and word == "hull"
    elif lower == "nonnegative":
        name, by_lrs = lower, word == lower
    else:
        name = lower if lower in _OTHER_QUESTIONS else ""
    if after_end and (kind or name == "nonnegative"):
        return "misplaced", []
    return name, ["cdd"] * by_cdd + ["lrs"] * by_lrs


def _is_plain(word: str) -> bool:
    """Tell whether a word is no keyword, no number and no mark of a comment."""
    return word[0].isalpha() and not _recognised(word, False)[0] and not _SIGNS["lrs"].match(word)


def _with_numbers(
    linearity: _Directive, words: list[str], later_lines: Iterable[list[str]]
) -> Iterator[_Directive]:
    """Yield a linearity with its numbers. cdd allows commas, and lrs further lines."""
    listed = list(takewhile(_NUMBERS.match, words))
    on_line = [count(word, linearity.line) for word in " ".join(listed).replace(",", " ").split()]
    numbers, readers = list(on_line), linearity.readers
    for line in later_lines if len(listed) == len(words) else ():
        if numbers and numbers[0] < len(numbers):
            break
        more = list(map(int, takewhile(is_count, line)))
        numbers += more
        if len(more) < len(line):
            break
    if not all(map(is_count, listed)) or not numbers:
        readers -= {"lrs"}
    if numbers != on_line and "cdd" in readers:
        yield replace(linearity, readers=frozenset({"cdd"}), numbers=tuple(on_line), is_cut=True)
        readers -= {"cdd"}
    yield replace(linearity, readers=readers, numbers=tuple(numbers))
