"""The options of a file of cdd or lrs: the words before ``begin`` and after ``end``.

The options say what the matrix stands for, and the two programs do not always read them alike:

- Before ``begin``, both take a keyword at any place in a line.
- lrs needs the exact keyword, and skips the rest of a line after a ``*``.
- cdd takes any word that starts with the keyword, and knows no comments.
- After ``end``, cdd looks only at the first word of a line.

So for each keyword this module records which programs act on it. It then decides what the author
of the file meant, and warns if cdd or lrs would read something else.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice, takewhile

from stab2.formats.numerals import count, is_count
from stab2.formats.text import Line, at, warn

CDD = "cdd"
LRS = "lrs"

# The characters that start a comment.
COMMENT_MARKS = "*#%"

# The names of the options "H-representation" and "V-representation".
_REPRESENTATIONS = ("H", "V")
# The name of an option that stands after ``end``, but has an effect only before ``begin``.
_MISPLACED = "misplaced"
# cdd takes each of these for "linearity". lrs knows only the first.
_LINEARITY_KEYWORDS = ("linearity", "equality", "partial_enum")
# These make cdd or lrs answer another question than the plain conversion.
_IGNORED_OPTIONS = (
    *("maximize", "minimize", "lponly", "bound", "project", "eliminate", "redund", "voronoi"),
    *("preprojection", "extract", "truncate", "maxoutput", "maxdepth", "restart"),
)
# A warning lists at most this many of the rows under linearity.
_MOST_ROWS_IN_A_WARNING = 10

# The name of a representation with any dashes or blanks in it, such as "V - Representation".
_LOOSE_REPRESENTATION = re.compile(
    r"(?<!\S)(?P<letter>[HV])[\s\-_‐‑–—]*+(?P<word>representation\S*)", re.IGNORECASE
)
# The same as one word with an underscore, such as "v_representation".
_REPRESENTATION_WORD = re.compile(r"(?P<letter>[HV])_representation", re.IGNORECASE)
# A word among the numbers of a linearity, such as "3" or "1,2,".
_DIGITS_AND_COMMAS = re.compile(r"[0-9,]++$")
# A line that only lrs writes or understands, such as "*lrs:lrslib v.7.1" or "maxdepth 3".
_LINE_OF_LRS = re.compile(
    r"\*\s*+lrs\b|(digits|printcobasis|maxdepth|maxoutput|volume|verbose|cache|allbases|lponly"
    r"|startingcobasis|redund|geometric|countonly|estimates|restart|printslack)\b[\s0-9]*+$"
)
# A line that only cdd writes or understands, such as "* cddlib: a double ..." or "adjacency".
_LINE_OF_CDD = re.compile(
    r"\*\s*+cdd|ine_file|ext_file|(adjacency|input_adjacency|input_incidence|lexmin|lexmax"
    r"|minindex|maxindex|mincutoff|maxcutoff|dynout_off|stdout_off|logfile_on)$"
)


@dataclass(frozen=True)
class Interpretation:
    """What the matrix of a file stands for."""

    #: "V" for points and rays. For inequalities it is "H", or "" if the file does not say.
    representation: str = ""
    #: The rows under linearity, counted from 0. They are equations, or lines.
    linear_rows: frozenset[int] = frozenset()
    #: Whether lrs's option "nonnegative" adds x ≥ 0 to the inequalities.
    nonnegative: bool = False

    def differences(self, other: "Interpretation") -> list[str]:
        """Return in words what this interpretation says, wherever the other one disagrees."""
        phrases = []
        if (self.representation == "V") != (other.representation == "V"):
            phrases.append("points and rays" if self.representation == "V" else "inequalities")
        if self.linear_rows != other.linear_rows:
            listed = sorted(self.linear_rows)[:_MOST_ROWS_IN_A_WARNING]
            rows = " ".join(str(row + 1) for row in listed)
            phrases.append(f"linearity in the rows {rows}" if rows else "no linearity")
        if self.nonnegative != other.nonnegative:
            phrases.append("nonnegative variables" if self.nonnegative else "free variables")
        return phrases


@dataclass(frozen=True)
class _Option:
    """One keyword at one place in the file."""

    line: int
    #: "H", "V", "linearity" or "nonnegative".
    name: str
    #: The programs that act on the keyword. There are none if it is misspelled, for example.
    programs: frozenset[str]
    in_comment: bool
    #: Whether the keyword seems to be a word of a sentence or a title.
    in_prose: bool
    after_end: bool
    #: For a linearity: the count of rows, and then their numbers.
    numbers: tuple[int, ...] = ()
    #: Whether this is only the part that cdd sees of a linearity that goes on in the next line.
    is_truncated: bool = False

    @property
    def is_deliberate(self) -> bool:
        """Whether the author of the file evidently wrote the word as an option."""
        return not (self.in_comment or self.in_prose or self.is_truncated)

    @property
    def listed_rows(self) -> tuple[int, ...]:
        """The rows of a linearity, counted from 1, without any beyond the count that it gives."""
        if not self.numbers:
            return ()
        return self.numbers[1 : 1 + self.numbers[0]]


class FileOptions:
    """The options of one file, collected first before its matrix and then after it."""

    def __init__(self, lines_before_begin: list[Line], has_real_numbers: bool) -> None:
        self._options: list[_Option] = []
        # The programs of which the file has a trace: something that the other one does not know.
        self._traces: set[str] = set()
        if has_real_numbers:
            self._traces.add(CDD)
        self.add_lines(lines_before_begin, after_end=False)

    @property
    def intended_program(self) -> str:
        """The program for which the file is written, or "" if it has traces of both or neither."""
        if len(self._traces) == 1:
            return next(iter(self._traces))
        return ""

    def add_lines(self, lines: list[Line], after_end: bool) -> None:
        """Collect the options of more lines."""
        for option in _find_options(lines, after_end):
            self._options.append(option)
            if option.is_deliberate and len(option.programs) == 1:
                self._traces |= option.programs
        for program, own_line in ((LRS, _LINE_OF_LRS), (CDD, _LINE_OF_CDD)):
            if any(own_line.match(line) for _, line in lines):
                self._traces.add(program)

    def interpret(self, row_count: int, programs: Iterable[str]) -> Interpretation:
        """Return what the author meant, and warn if one of the ``programs`` disagrees."""
        accepted = [option for option in self._options if self._accepts(option)]
        ours = _apply(accepted, self.intended_program)
        for option in accepted:
            if option.name == "linearity":
                _check_linearity(option, row_count)
        self._warn_of_other_readings(ours, accepted, programs)
        self._warn_of_surprises(ours, accepted)
        return ours

    def _accepts(self, option: _Option) -> bool:
        """Tell whether stab2 acts on an option."""
        if option.is_truncated:
            return False
        return (
            option.is_deliberate
            or option.programs == {CDD, LRS}
            or self.intended_program in option.programs
        )

    def _warn_of_other_readings(
        self, ours: Interpretation, accepted: list[_Option], programs: Iterable[str]
    ) -> None:
        """Warn once of each other interpretation at which one of the ``programs`` arrives."""
        programs_by_reading: dict[Interpretation, list[str]] = {}
        disputed: list[_Option] = []
        for program in programs:
            seen = [option for option in self._options if program in option.programs]
            theirs = _apply(seen, program)
            if theirs.differences(ours):
                programs_by_reading.setdefault(theirs, []).append(program)
                disputed += [
                    option for option in self._options if (option in seen) != (option in accepted)
                ]
        for theirs, names in programs_by_reading.items():
            our_words = ", ".join(ours.differences(theirs))
            their_words = ", ".join(theirs.differences(ours))
            line = disputed[0].line if disputed else accepted[-1].line
            who = " and ".join(names)
            warn(line, f"this is read as {our_words}; {who} would read {their_words}")

    def _warn_of_surprises(self, ours: Interpretation, accepted: list[_Option]) -> None:
        """Warn of keywords that count although they are in a comment, or that override others."""
        uncommented = [option for option in accepted if not option.in_comment]
        without_comments = _apply(uncommented, self.intended_program)
        if differences := ours.differences(without_comments):
            line = next(option.line for option in accepted if option.in_comment)
            who = self.intended_program or "cdd and lrs"
            warn(line, f"as for {who}, a keyword in a comment counts: {', '.join(differences)}")

        representations = [option for option in accepted if option.name in _REPRESENTATIONS]
        names_both = len({option.name for option in representations}) > 1
        if names_both and ours == without_comments:
            warn(representations[-1].line, "both representations are named, and the last counts")

        linearities = [
            option for option in accepted if option.name == "linearity" and not option.after_end
        ]
        for option in linearities[1:]:
            warn(option.line, "as for cdd and lrs, this linearity replaces the one before it")


def _apply(options: list[_Option], program: str) -> Interpretation:
    """Return the interpretation that a program reaches by applying the options in their order."""
    result = Interpretation()
    for option in options:
        if option.name == "linearity":
            rows = frozenset(row - 1 for row in option.listed_rows)
            # After ``end``, cdd adds to the earlier linearity, whereas lrs replaces it.
            if option.after_end and program != LRS:
                rows |= result.linear_rows
            result = replace(result, linear_rows=rows)
        elif option.name == "nonnegative":
            result = replace(result, nonnegative=True)
        else:
            result = replace(result, representation=option.name)
    return result


def _check_linearity(linearity: _Option, row_count: int) -> None:
    """Refuse a linearity that lists too few rows, or a row that the matrix does not have."""
    line = linearity.line
    numbers = linearity.numbers
    if not numbers and not linearity.is_deliberate:
        return
    listed = len(numbers) - 1
    if not numbers or numbers[0] > listed:
        raise at(line, "linearity takes a count, and then that many row numbers")
    if numbers[0] < listed:
        warn(line, f"linearity counts {numbers[0]} rows, so the numbers after them are ignored")
    for row in linearity.listed_rows:
        if not 1 <= row <= row_count:
            raise at(line, f"row {row} is out of range: the rows are 1 to {row_count}")


def _find_options(lines: list[Line], after_end: bool) -> Iterator[_Option]:
    """Yield the options in some lines, and warn of those that stab2 ignores."""
    words_by_line = [_LOOSE_REPRESENTATION.sub(_as_one_word, line).split() for _, line in lines]
    cdd_skips_next_line = False
    for place, (number, _) in enumerate(lines):
        words = words_by_line[place]
        # The programs that have not yet stopped reading this line.
        still_reading = {LRS} if cdd_skips_next_line else {CDD, LRS}
        cdd_skips_next_line = False
        in_comment = False
        ordinary_words = 0
        for position, word in enumerate(words):
            is_first = position == 0
            if word.startswith("*"):
                still_reading.discard(LRS)
            if after_end and not is_first:
                still_reading.discard(CDD)
            if word[0] in COMMENT_MARKS:
                in_comment = True

            name, known_to = _recognise(word, after_end)
            programs = frozenset(known_to & still_reading)
            if name in _REPRESENTATIONS and not programs:
                # A title may follow a misspelled representation, which still counts.
                in_prose = False
            else:
                next_word = words[position + 1 : position + 2]
                in_prose = ordinary_words > 1 or any(map(_is_ordinary_word, next_word))
            if _is_ordinary_word(word):
                ordinary_words += 1

            option = _Option(
                number,
                name,
                programs,
                in_comment=in_comment,
                in_prose=in_prose,
                after_end=after_end,
            )
            # A keyword on which neither program acts counts only at the start of a line.
            counts = bool(programs) or is_first
            if name == _MISPLACED and option.is_deliberate:
                warn(number, f"{word!r} is ignored after 'end', as by cdd and lrs")
            elif name in _IGNORED_OPTIONS and option.is_deliberate and (after_end or is_first):
                warn(number, f"the option {name!r} is ignored")
            elif name in (*_REPRESENTATIONS, "nonnegative") and counts:
                yield option
            elif name == "linearity" and counts:
                later_lines = islice(words_by_line, place + 1, None)
                yield from _with_numbers(option, words[position + 1 :], later_lines)
                if CDD in programs:
                    # cdd takes the rest of the line for the numbers. After ``end`` it also loses
                    # the next line.
                    still_reading.discard(CDD)
                    cdd_skips_next_line = after_end


def _as_one_word(representation: re.Match[str]) -> str:
    """Return the name of a representation without blanks: "V - rep..." becomes "V_rep..."."""
    text = representation[0]
    if text[1:3] == "-r":  # This is how cdd and lrs write it.
        return text
    return f"{representation['letter']}_{representation['word']}"


def _recognise(word: str, after_end: bool) -> tuple[str, set[str]]:
    """Return the option that a word names, or "", and the programs that know it in this place."""
    lower = word.lower()
    cdd_knows = False
    lrs_knows = False
    representation = _REPRESENTATION_WORD.match(word.replace("-", "_", 1))
    if representation:
        name = representation["letter"].upper()
        keyword = f"{name}-representation"
        cdd_knows = word.startswith(keyword)
        lrs_knows = word == keyword
    elif word.startswith(_LINEARITY_KEYWORDS) or lower in _LINEARITY_KEYWORDS:
        name = "linearity"
        cdd_knows = word.startswith(_LINEARITY_KEYWORDS)
        lrs_knows = word == "linearity"
    elif lower == "hull" or (after_end and word.startswith("hull")):
        # "hull" is another way to say "V-representation".
        name = "V"
        cdd_knows = after_end and word[0] == "h"
        lrs_knows = not after_end and word == "hull"
    elif lower == "nonnegative":
        name = "nonnegative"
        lrs_knows = word == "nonnegative"
    elif lower in _IGNORED_OPTIONS:
        name = lower
    else:
        name = ""
    if after_end and (representation or name == "nonnegative"):
        return _MISPLACED, set()
    return name, {program for program, knows in ((CDD, cdd_knows), (LRS, lrs_knows)) if knows}


def _is_ordinary_word(word: str) -> bool:
    """Tell whether a word is no keyword, no number and no mark of a comment."""
    if not word[0].isalpha():
        return False
    name, _ = _recognise(word, after_end=False)
    return not name and not _LINE_OF_LRS.match(word)


def _with_numbers(
    linearity: _Option, rest_of_line: list[str], later_lines: Iterable[list[str]]
) -> Iterator[_Option]:
    """Yield a linearity with its numbers. Only cdd allows commas, and only lrs further lines.

    If the numbers go on in further lines, the part that cdd sees comes first, as another option.
    """
    number_words = list(takewhile(_DIGITS_AND_COMMAS.match, rest_of_line))
    without_commas = " ".join(number_words).replace(",", " ").split()
    on_this_line = [count(word, linearity.line) for word in without_commas]
    numbers = on_this_line
    if len(number_words) == len(rest_of_line):
        numbers = _continued(on_this_line, later_lines)

    programs = linearity.programs
    if not numbers or not all(map(is_count, number_words)):
        programs -= {LRS}
    if numbers != on_this_line and CDD in programs:
        yield replace(
            linearity, programs=frozenset({CDD}), numbers=tuple(on_this_line), is_truncated=True
        )
        programs -= {CDD}
    yield replace(linearity, programs=programs, numbers=tuple(numbers))


def _continued(first_numbers: list[int], later_lines: Iterable[list[str]]) -> list[int]:
    """Return the numbers of a linearity with those of later lines, until its count is reached."""
    numbers = list(first_numbers)
    for words in later_lines:
        is_complete = bool(numbers) and numbers[0] < len(numbers)
        if is_complete:
            break
        more = list(map(int, takewhile(is_count, words)))
        numbers += more
        if len(more) < len(words):
            break
    return numbers
