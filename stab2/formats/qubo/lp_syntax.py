"""The syntax of the CPLEX LP format: from a text to all that it states."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from math import inf

from stab2.formats.numerals import Rational
from stab2.formats.qubo.program import (
    Constraint,
    Limit,
    Term,
    constraint_title,
    limits_of,
    refused_constraint,
    refused_variable,
)
from stab2.formats.qubo.scanner import NUMBER, SIGNS, Scanner
from stab2.formats.text import at, head_of, line_of, quoted

# The word End is looked for in this many characters, which leaves room for comments after it.
_TAIL_CHARACTERS = 2**12

_COMMENT = re.compile(r"\\.*+")
# The keyword of a section is the first word of its line. Before a colon, it is a constraint's name.
_KEYWORD = re.compile(
    r"""
    ^[^\S\n]*+
    (?: (?P<minimize>       min(?:imi[sz]e|imum)? )
      | (?P<maximize>       max(?:imi[sz]e|imum)? )
      | (?P<constraints>    subject[ \t]++to:? | such[ \t]++that | s\.t\. | st\.?
                          | lazy[ \t]++constraints )
      | (?P<unsupported>    sos[12]? | user[ \t]++cuts | pwl(?:obj)? | gencons
                          | gen(?:eral)?[ \t]++constr(?:aint)?s? )
      | (?P<bounds>         bounds? )
      | (?P<binary>         bin(?:ary|aries)? )
      | (?P<integer>        gen(?:erals?)? | int(?:egers?)? )
      | (?P<semicontinuous> semi(?:s|-continuous)? )
      | (?P<end>            end )
    )
    (?!\S) (?![ \t]*+:)
    """,
    re.VERBOSE | re.MULTILINE | re.IGNORECASE,
)

# The name of a variable. Gurobi's may have indices in brackets, as in x[0,1].
_NAME = r"[^-+*/^<>=:\[\]\s0-9.](?:[^-+*^<>=:\[\]\s]++|\[[^\[\]\s]*+\])*+"
_RELATION = r"(?P<relation><=?+|>=?+|=[<>=]?+)"
_LIMIT = rf"(?P<signs>{SIGNS})(?:(?P<digits>{NUMBER})|(?i:inf(?:inity)?+)\b)"

_VARIABLE = re.compile(_NAME)
_LABEL = re.compile(r"([^\s:<>=+]++)\s*+:")
# A term, such as - 3 x, + 2 x * y, x ^ 2 or + 5.
_TERM = re.compile(
    rf"""
    ({SIGNS}) (?={NUMBER}|{_NAME})
    ({NUMBER})?+
    (?: \s*+ (?:\*\s*+)?+ ({_NAME})
        (?: \s*+ \* \s*+ ({_NAME}) | \s*+ \^ \s*+ ({NUMBER}) )?+
    )?+
    (\s*+[*^])?+                # the start of a further factor
    """,
    re.VERBOSE,
)
_OPENING_BRACKET = re.compile(rf"({SIGNS})\[")
_CLOSING_BRACKET = re.compile(r"\]")
_HALF = re.compile(r"/\s*+2(?:\.0*+)?+(?![0-9])")
_LIMIT_BEFORE = re.compile(rf"{_LIMIT}\s*+{_RELATION}")
_LIMIT_AFTER = re.compile(rf"{_RELATION}\s*+{_LIMIT}")
# The start of a range, such as 0 <= x + y <= 1, as opposed to all of 0 <= 1.
_START_OF_RANGE = re.compile(rf"{_LIMIT_BEFORE.pattern}(?!\s*+{SIGNS}{NUMBER}[ \t]*+(?:\n|$))")
_ARROW = re.compile(r"<?->|<-")
_FREE = re.compile(r"free(?!\S)", re.IGNORECASE)
_MIRRORED = str.maketrans("<>", "><")


@dataclass
class Variable:
    """What a file says of a variable. The lines are None where it says nothing."""

    first_line: int
    lower: Limit = 0
    upper: Limit = inf
    bounds_line: int | None = None
    binary_line: int | None = None
    integer_line: int | None = None


@dataclass
class LpContent:
    """All that a file states."""

    minimize: bool | None = None
    objective: list[Term] = field(default_factory=list)
    constraints: list[Constraint] = field(default_factory=list)
    variables: dict[str, Variable] = field(default_factory=dict)
    #: The names in the sections Binary and General, in their order.
    declared: list[str] = field(default_factory=list)


def first_section(text: str) -> str | None:
    """Return the kind of section that a text starts with, such as "minimize", if any."""
    head = _COMMENT.sub("", head_of(text)).lstrip()
    keyword = _KEYWORD.match(head)
    if keyword is None:
        return None
    # A table may start with a name such as "min" too, but more follows that in its line.
    stands_alone = not head[keyword.end() :].partition("\n")[0].strip()
    tail = _COMMENT.sub("", text[-_TAIL_CHARACTERS:])
    has_end = tail.lower().split()[-1:] == ["end"]
    return keyword.lastgroup if stands_alone or has_end else None


def parse(text: str) -> LpContent:
    """Return what the text of an LP file states."""
    text = _COMMENT.sub("", text).replace("−", "-")
    content = LpContent()
    followed_by_text = {}
    for keyword, line, body in _sections(text):
        _SectionParser(Scanner(body, line), content).parse(keyword, line)
        if body.partition("\n")[0].strip():
            followed_by_text[keyword[0].strip()] = line
    for word, line in followed_by_text.items():
        if word in content.variables:
            raise at(line, f"{quoted(word)} may start a section or be the variable: rename that")
    return content


def _sections(text: str) -> Iterator[tuple[re.Match[str], int, str]]:
    """Yield the keyword of each section, its line, and the text up to the next keyword."""
    keywords = list(_KEYWORD.finditer(text))
    preamble = Scanner(text[: keywords[0].start()] if keywords else text)
    if not keywords or not preamble.is_at_end():
        raise preamble.unexpected("'Minimize' or 'Maximize'")
    if not any(keyword.lastgroup == "end" for keyword in keywords):
        last_line = line_of(text, len(text.rstrip()))
        raise at(last_line, "there is no line 'End', so the file may be truncated")

    line = line_of(text, keywords[0].start())
    stops = [keyword.start() for keyword in keywords[1:]] + [len(text)]
    for keyword, stop in zip(keywords, stops, strict=True):
        if keyword.lastgroup == "end":
            yield keyword, line, text[keyword.end() :]
            return
        body = text[keyword.end() : stop]
        yield keyword, line, body
        line += body.count("\n")


class _SectionParser:
    """Adds what one section says to the content of its file."""

    def __init__(self, scanner: Scanner, content: LpContent) -> None:
        self._scanner = scanner
        self._content = content

    def parse(self, keyword: re.Match[str], line: int) -> None:
        section = keyword.lastgroup
        if section in ("minimize", "maximize"):
            if self._content.minimize is not None:
                raise at(line, "a second objective starts here, and only one is taken")
            self._content.minimize = section == "minimize"
            self._objective()
        while not self._scanner.is_at_end():
            if section == "constraints":
                self._constraint()
            elif section == "bounds":
                self._bound()
            elif section in ("binary", "integer"):
                self._declaration(is_binary=section == "binary")
            elif section == "semicontinuous":
                line = self._scanner.line
                raise refused_variable(self._name(), line, "is semi-continuous")
            elif section == "unsupported":
                line = self._scanner.line
                reason = f"is in the section {quoted(keyword[0].strip())}"
                raise refused_constraint(self._label(), line, reason)
            else:
                raise self._scanner.unexpected("nothing after 'End'")

    def _objective(self) -> None:
        self._label()
        self._content.objective = self._sum(is_objective=True)
        if not self._scanner.is_at_end():
            raise self._scanner.unexpected("a term of the objective with its sign, or a section")

    def _constraint(self) -> None:
        scanner = self._scanner
        line = scanner.line
        name = self._label()
        sides = []
        if before := scanner.peek(_START_OF_RANGE):
            sides.append(self._side(before, is_left=True))
        terms = self._sum(is_objective=False)
        after = scanner.peek(_LIMIT_AFTER)
        if after is None:
            raise scanner.unexpected(f"'<=', '>=' or '=' and a number in {constraint_title(name)}")
        last_line = scanner.line + after[0].count("\n")
        sides.append(self._side(after, is_left=False))

        if scanner.peek(_ARROW):
            raise refused_constraint(name, line, "is an indicator constraint")
        # Otherwise the z in x + y <= 1 - z would become part of the next constraint.
        if not scanner.is_at_end() and scanner.line == last_line and not scanner.peek(_LABEL):
            raise scanner.unexpected(f"only a number on the right of {constraint_title(name)}")
        lowers, uppers = zip(*(limits_of(*side) for side in sides), strict=True)
        self._content.constraints.append(Constraint(name, line, terms, max(lowers), min(uppers)))

    def _bound(self) -> None:
        """Take a bound such as 0 <= x <= 1, x >= 0, x = 1 or x free."""
        scanner = self._scanner
        line = scanner.line
        sides = []
        if before := scanner.peek(_LIMIT_BEFORE):
            sides.append(self._side(before, is_left=True))
        variable = self._content.variables[self._name()]
        if after := scanner.peek(_LIMIT_AFTER):
            sides.append(self._side(after, is_left=False))
        if not sides:
            if not scanner.take(_FREE):
                raise scanner.unexpected("'free' or a bound such as '<= 1'")
            sides = [(">=", -inf), ("<=", inf)]

        variable.bounds_line = line
        for relation, number in sides:
            if "<" not in relation:
                variable.lower = number
            if ">" not in relation:
                variable.upper = number

    def _declaration(self, is_binary: bool) -> None:
        line = self._scanner.line
        name = self._name()
        self._content.declared.append(name)
        if is_binary:
            self._content.variables[name].binary_line = line
        else:
            self._content.variables[name].integer_line = line

    def _side(self, match: re.Match[str], is_left: bool) -> tuple[str, Limit]:
        """Take a relation and its number, and return them as they would stand on the right."""
        number: Limit = self._scanner.value(match["signs"], match["digits"])
        if match["digits"] is None:
            number *= inf
        self._scanner.skip(match)
        relation = match["relation"]
        return relation.translate(_MIRRORED) if is_left else relation, number

    def _sum(self, is_objective: bool) -> list[Term]:
        """Take terms and brackets for as long as there are any."""
        terms = self._terms(is_first=True, in_brackets=False)
        is_first = not terms
        while bracket := self._scanner.peek(_OPENING_BRACKET):
            if not bracket[1] and not is_first:
                break
            terms += self._brackets(bracket, is_objective)
            terms += self._terms(is_first=False, in_brackets=False)
            is_first = False
        return terms

    def _brackets(self, opening: re.Match[str], is_objective: bool) -> list[Term]:
        scanner = self._scanner
        factor: Rational = scanner.value(opening[1], None)
        scanner.skip(opening)
        terms = self._terms(is_first=True, in_brackets=True)
        line = scanner.line
        if not scanner.take(_CLOSING_BRACKET):
            raise scanner.unexpected("a term with its sign, or ']'")
        if scanner.take(_HALF):
            factor = Fraction(factor, 2)
        elif is_objective:
            raise at(
                line,
                "in the objective, ']' must be followed by '/ 2', since programs disagree on "
                "whether the terms are halved without it",
            )
        return [(coefficient * factor, names) for coefficient, names in terms]

    def _terms(self, is_first: bool, in_brackets: bool) -> list[Term]:
        """Take terms up to a bracket. Only the first of a sum may lack a sign."""
        scanner = self._scanner
        terms: list[Term] = []
        while match := scanner.peek(_TERM):
            signs, digits, first, second, power, further_factor = match.groups()
            if not signs and not is_first:
                break
            if further_factor or (power and scanner.value("", power) != 2):
                raise scanner.unexpected("at most two factors, as in x * y or x ^ 2")
            if power:
                second = first
            if in_brackets and not second:
                raise scanner.unexpected("a product or a square between the brackets")
            names = (first, second) if second else (first,) if first else ()
            for name in names:
                self._mention(name)
            terms.append((scanner.value(signs, digits), names))
            scanner.skip(match)
            is_first = False
        return terms

    def _label(self) -> str | None:
        label = self._scanner.take(_LABEL)
        return label[1] if label else None

    def _name(self) -> str:
        match = self._scanner.peek(_VARIABLE)
        if match is None:
            raise self._scanner.unexpected("the name of a variable")
        self._mention(match[0])
        self._scanner.skip(match)
        return match[0]

    def _mention(self, name: str) -> None:
        if name not in self._content.variables:
            self._content.variables[name] = Variable(self._scanner.line)
