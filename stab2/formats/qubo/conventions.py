"""From a list of triples to a model, by the conventions of the file's format."""

from collections.abc import Hashable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from stab2.formats.qubo.comments import Statements
from stab2.formats.qubo.format_names import FormatChoice
from stab2.formats.qubo.model_file import ModelFile
from stab2.formats.qubo.triples import Triples
from stab2.formats.text import warn
from stab2.graphs.entries import Entries
from stab2.graphs.model import QuadraticModel
from stab2.graphs.multiples import Multiples
from stab2.runtime.arrays import Integers


class Request(NamedTuple):
    """How a file is to be read, by the user's options and by its own comments."""

    choice: FormatChoice
    has_spins: bool
    offset: Fraction

    @classmethod
    def of(cls, choice: FormatChoice, spins: bool, statements: Statements) -> "Request":
        """Return the request, in which the file's vartype goes before the user's ``spins``."""
        has_spins = spins if statements.has_spins is None else statements.has_spins
        return cls(choice, has_spins, statements.offset or Fraction(0))


class Conventions(NamedTuple):
    """What the programs of one format make of its triples."""

    title: str
    #: How often an entry off the diagonal counts in a QUBO, "once" or "twice".
    counting: str
    #: Whether the format defines that the values for one pair of variables add up.
    adds_repeats: bool = False
    #: A clause on the programs that do not add up repeated entries.
    on_repeats: str | None = None
    default_minimize: bool = False
    other_sense: str | None = None


class Variables(NamedTuple):
    """The variables of a model, and the positions among them of each triple's two."""

    labels: Sequence[Hashable]
    places: Integers
    has_names: bool = False


def model_of(
    triples: Triples, variables: Variables, conventions: Conventions, request: Request
) -> ModelFile:
    """Return the model of some triples."""
    # An energy is a sum over the couplings, whatever the format says of a QUBO.
    usual_counting = "once" if request.has_spins else conventions.counting
    counting = request.choice.counting or usual_counting
    entries = Entries(len(variables.labels), variables.places, triples.exact_values())

    if not conventions.adds_repeats:
        _warn_of_repeats(triples, entries, conventions)
    if counting == "twice":
        remedy = f"--input-format {request.choice.with_counting('once')} counts each of them once"
        _warn_of_both_orders(triples, entries, f"each of the two counts twice; {remedy}")
        entries = doubled_off_the_diagonal(entries)
    elif request.has_spins and not conventions.adds_repeats:
        remedy = "if they stand for one coupling, list it once"
        _warn_of_both_orders(triples, entries, f"the two are added up; {remedy}")

    if request.has_spins:
        convention = f"a coupling counts {counting}, and the diagonal has the fields"
    else:
        convention = f"an entry off the diagonal counts {counting}"
    return ModelFile(
        QuadraticModel(tuple(variables.labels), entries, request.offset, request.has_spins),
        format=str(request.choice),
        title=conventions.title,
        convention=convention,
        has_names=variables.has_names,
        default_minimize=conventions.default_minimize,
        other_sense=conventions.other_sense,
    )


def doubled_off_the_diagonal(entries: Entries) -> Entries:
    """Return the entries, with twice the value for those off the diagonal."""
    rows, columns = entries.places.T
    integers = entries.values.integers()
    integers[rows != columns] *= 2
    return Entries(entries.n, entries.places, Multiples.of(integers, entries.values.unit))


def _warn_of_repeats(triples: Triples, entries: Entries, conventions: Conventions) -> None:
    repeat = _first_repeat(entries.places @ (entries.n, 1))
    if repeat is None:
        return
    earlier_line, line = triples.lines[repeat].tolist()
    message = f"this entry is also in line {earlier_line}, and repeated entries are added up"
    if conventions.on_repeats:
        message += f", though {conventions.on_repeats}"
    warn(line, message)


def _warn_of_both_orders(triples: Triples, entries: Entries, consequence: str) -> None:
    """Warn of the first pair that is listed both as (i, j) and as (j, i)."""
    rows, columns = entries.places.T
    if (rows <= columns).all() or (rows >= columns).all():
        return
    _, first_listings = np.unique(entries.places @ (entries.n, 1), return_index=True)
    first_listings.sort()
    pairs = np.sort(entries.places[first_listings], axis=1)
    repeat = _first_repeat(pairs @ (entries.n, 1))
    if repeat is not None:
        earlier_line, line = triples.lines[first_listings[repeat]].tolist()
        warn(line, f"line {earlier_line} has this pair in the other order, and {consequence}")


def _first_repeat(keys: Integers) -> list[int] | None:
    """Return the first two positions of the key that is repeated first, if any is."""
    order = np.argsort(keys, kind="stable")
    repeats = order[1:][np.diff(keys[order]) == 0]
    if len(repeats) == 0:
        return None
    later = int(repeats.min())
    earlier = int(np.argmax(keys == keys[later]))
    return [earlier, later]
