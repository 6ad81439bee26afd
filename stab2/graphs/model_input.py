"""Making a `QuadraticModel` from the objects in which users keep a QUBO or an Ising model.

These are matrices, dense or sparse; dicts; pandas' data frames and series; and dimod's models.
pandas and dimod are optional, so their objects are recognised by their attributes.
"""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from stab2.errors import InputError, warn_caller
from stab2.graphs.convert import as_graph, graph_of_matrix, warn_if_numbered_out_of_order
from stab2.graphs.entries import Entries, joined, matrix_entries, nonzero_entries
from stab2.graphs.graph import Graph
from stab2.graphs.model import QuadraticModel
from stab2.graphs.multiples import exact_multiples
from stab2.graphs.names import (
    Names,
    column_of_values,
    distinct_names,
    entries_of_frame,
    has_default_axis,
    has_labels,
    how_names_differ,
    is_data_frame,
    is_series,
    listed,
    matching_positions,
    names_of_axes,
)
from stab2.graphs.order import checked_nodelist, sorted_if_possible
from stab2.graphs.terms import diagonal_pairs
from stab2.runtime.arguments import exact_number
from stab2.runtime.arrays import refuse_masked


class DimodModel(Protocol):
    """A `dimod.BinaryQuadraticModel`, named without loading dimod."""

    def change_vartype(self, vartype: str) -> object:
        """Go from binary variables to spins, or back."""


class Coefficients(NamedTuple):
    """A matrix or a vector of the user's, which has the ``names`` for its rows, or none."""

    entries: Entries
    names: Names | None
    #: Whether further variables may exist, whose coefficients are all 0. That is so for a dict.
    may_omit_variables: bool = False


# ---- QUBOs ---------------------------------------------------------------------------------------


def qubo_model(
    Q: Any, graph: Any, nodelist: Iterable[Hashable] | None, offset: Any
) -> QuadraticModel:
    """Return the model of the arguments of `Qubo`."""
    if is_dimod_model(Q):
        raise InputError("Q is a model of dimod: pass it to solve or bound as it is")
    constant = exact_number(offset, "offset")
    coefficients = _matrix_coefficients(Q, "Q")
    if coefficients.names is None:
        plain = graph_of_matrix(coefficients.entries.n, graph, nodelist, "Q")
        return QuadraticModel(plain.labels, coefficients.entries, constant, conflicts=plain.edges)

    model = QuadraticModel(coefficients.names, coefficients.entries, constant)
    if nodelist is not None:
        order = checked_nodelist(nodelist)
        _check_lists_the_variables(order, coefficients)
        model = _with_variables(model, order)
    if graph is None:
        return model

    plain = as_graph(graph)
    if coefficients.may_omit_variables and nodelist is None:
        if not has_labels(graph) and not set(model.labels) <= set(plain.labels):
            raise InputError(
                "Q has names, and the adjacency matrix has none: name its rows with nodelist"
            )
        # The graph supplies the variables that the dict has left out.
        labels = sorted_if_possible([*model.labels, *plain.labels])
        return restricted_by_name(_with_variables(model, labels), plain)
    if has_labels(graph):
        return restricted_by_name(model, plain)
    # The rows of a plain adjacency matrix can only follow those of Q.
    if nodelist is None:
        warn_if_numbered_out_of_order(model.labels, "the graph", "Q")
    plain = graph_of_matrix(len(model.labels), plain, None, "Q")
    return replace(model, conflicts=plain.edges)


def restricted_by_name(model: QuadraticModel, graph: Graph) -> QuadraticModel:
    """Return a model with a conflict for each edge of a graph, whose vertices are its variables."""
    positions = matching_positions(
        graph.labels, model.labels, "the graph's vertices", "the model's variables"
    )
    edges = np.array(positions, dtype=np.int64)[graph.edges]
    return replace(model, conflicts=np.concatenate([model.conflicts, edges]))


def _check_lists_the_variables(nodelist: Names, Q: Coefficients) -> None:
    """Refuse a nodelist that lacks a variable of Q. It may have further ones only for a dict."""
    variables = _names_or_numbers(Q)
    if Q.may_omit_variables:
        known = set(variables)
        nodelist = tuple(label for label in nodelist if label in known)
    matching_positions(variables, nodelist, "the model's variables", "those in nodelist")


def _with_variables(model: QuadraticModel, labels: Names) -> QuadraticModel:
    """Return a model with the ``labels`` as its variables. They include those that it has."""
    return replace(model, labels=labels, entries=_moved(model.entries, model.labels, labels))


# ---- Ising models --------------------------------------------------------------------------------


def ising_model(h: Any, J: Any, offset: Any) -> QuadraticModel:
    """Return the model of the arguments of `Ising`."""
    constant = exact_number(offset, "offset")
    fields = _vector_coefficients(h, "h")
    couplings = _matrix_coefficients(J, "J")
    labels = _labels_of_spins(fields, couplings)
    field_entries = _on_spins(fields, labels)
    coupling_entries = _on_spins(couplings, labels)
    _check_couplings(coupling_entries, labels, is_matrix=not couplings.may_omit_variables)
    entries = joined(len(labels), [field_entries, coupling_entries])
    return QuadraticModel(labels, entries, constant, has_spins=True)


def _labels_of_spins(fields: Coefficients, couplings: Coefficients) -> Names:
    """Return the variables of h and J together. The rows of one without names are 0, 1, ..."""
    in_h = _names_or_numbers(fields)
    in_J = _names_or_numbers(couplings)
    if fields.may_omit_variables and couplings.may_omit_variables:
        return sorted_if_possible([*in_h, *in_J])
    has_no_names = fields.names is None and couplings.names is None
    if has_no_names and in_h and in_J and len(in_h) != len(in_J):
        raise InputError(f"h has {len(in_h)} entries, but J has order {len(in_J)}")
    if not in_h or not in_J:
        return in_h or in_J
    # One of the two lists all variables. The other has the same ones, or as a dict some of them.
    if fields.may_omit_variables:
        in_h = tuple(dict.fromkeys([*in_h, *in_J]))
    elif couplings.may_omit_variables:
        in_J = tuple(dict.fromkeys([*in_J, *in_h]))
    matching_positions(in_h, in_J, "the spins in h", "those in J")
    return in_J if fields.may_omit_variables else in_h


def _names_or_numbers(given: Coefficients) -> Names:
    return tuple(range(given.entries.n)) if given.names is None else given.names


def _on_spins(given: Coefficients, labels: Names) -> Entries:
    return _moved(given.entries, _names_or_numbers(given), labels)


def _check_couplings(couplings: Entries, labels: Names, is_matrix: bool) -> None:
    """Refuse a spin that is coupled to itself, and warn of a matrix that has each pair twice."""
    rows, columns = couplings.places.T
    loops = rows[rows == columns]
    if len(loops):
        raise InputError(
            f"J couples the spin {labels[loops[0]]!r} to itself: a field belongs in h, and since "
            "s² = 1, a coupling of a spin with itself belongs in the offset"
        )
    if is_matrix and len(rows) and couplings.is_symmetric():
        warn_caller(
            "J is symmetric, and J[i, j] and J[j, i] both count: pass its upper triangle to count "
            "each pair once, or twice that triangle to confirm this"
        )


# ---- dimod's models ------------------------------------------------------------------------------


def is_dimod_model(given: object) -> bool:
    """Tell whether an object is one of dimod's kinds of model."""
    is_of_dimod = any(kind.__module__.startswith("dimod.") for kind in type(given).__mro__)
    return is_of_dimod and (hasattr(given, "variables") or hasattr(given, "vartype"))


def dimod_model(bqm: Any) -> QuadraticModel:
    """Return the model of a `dimod.BinaryQuadraticModel`, with every bias exactly as it has it."""
    if not any(kind.__name__ == "BinaryQuadraticModel" for kind in type(bqm).__mro__):
        raise InputError(
            f"of dimod's models only a BinaryQuadraticModel is taken, and no {type(bqm).__name__}"
        )
    labels = sorted_if_possible(bqm.variables)
    n = len(labels)
    linear, (rows, columns, quadratic), offset = bqm.to_numpy_vectors(variable_order=labels)
    places = np.concatenate([diagonal_pairs(n), np.column_stack([rows, columns])]).astype(np.int64)

    def name_of(k: int) -> str:
        variables = tuple(labels[v] for v in dict.fromkeys(places[k].tolist()))
        return f"the bias of {listed(variables)}"

    values = exact_multiples(np.concatenate([linear, quadratic]), name_of)
    constant = exact_number(offset, "the offset")
    return QuadraticModel(labels, Entries(n, places, values), constant, bqm.vartype.name == "SPIN")


# ---- The coefficients in each kind of object -----------------------------------------------------


def _matrix_coefficients(given: Any, what: str) -> Coefficients:
    """Return the entries of a matrix, a data frame, or a dict or series by pairs of labels."""
    if is_data_frame(given):
        return _frame_coefficients(given, what)
    if not _is_keyed(given):
        return Coefficients(matrix_entries(given, what), names=None)
    keys, values = _keys_and_values(given)
    for key in keys:
        if not isinstance(key, tuple) or len(key) != 2:
            raise InputError(f"each key of {what} must be a pair (u, v), and {key!r} is none")
    names = sorted_if_possible(label for key in keys for label in key)
    position = {label: i for i, label in enumerate(names)}
    places = np.array([(position[u], position[v]) for u, v in keys], dtype=np.int64).reshape(-1, 2)
    entries = nonzero_entries(len(names), places, values, lambda k: f"{what}[{keys[k]!r}]")
    return Coefficients(entries, names, may_omit_variables=True)


def _vector_coefficients(given: Any, what: str) -> Coefficients:
    """Return a sequence, or a dict or series by label, as the diagonal of a matrix."""
    names: Names | None = None
    if _is_keyed(given):
        keys, values = _keys_and_values(given)
        names = distinct_names(keys, f"the entries of {what}")
    else:
        refuse_masked(given, what)
        values = given if isinstance(given, np.ndarray) else _as_objects(given, what)
        if values.ndim != 1:
            raise InputError(f"{what} must be a vector or a dict, not of shape {values.shape}")
    n = len(values)
    places = diagonal_pairs(n)
    labels = range(n) if names is None else names
    entries = nonzero_entries(n, places, values, lambda k: f"{what}[{labels[k]!r}]")
    return Coefficients(entries, names, may_omit_variables=isinstance(given, Mapping))


def _as_objects(given: Any, what: str) -> Any:
    if not isinstance(given, Sequence) or isinstance(given, str | bytes):
        raise InputError(f"{what} must be a vector or a dict, not this {type(given).__name__}")
    return np.fromiter(given, dtype=object, count=len(given))


def _is_keyed(given: Any) -> bool:
    """Tell whether an object is a dict or a series of pandas. scipy's `dok_array` is a matrix."""
    return is_series(given) or (isinstance(given, Mapping) and not hasattr(given, "tocoo"))


def _keys_and_values(given: Any) -> tuple[list[Any], Any]:
    items = list(given.items())
    values = np.fromiter((value for _, value in items), dtype=object, count=len(items))
    return [key for key, _ in items], values


def _frame_coefficients(frame: Any, what: str) -> Coefficients:
    """Return the entries of a data frame, each for the variables that its row and column name."""
    _check_layout(frame, what)
    rows, columns = names_of_axes(frame, what)
    if rows is None or columns is None:
        return Coefficients(matrix_entries(entries_of_frame(frame), what), names=None)
    if set(rows) != set(columns):
        _check_table_of_pairs(frame, rows, columns, what)
    names = tuple(dict.fromkeys([*rows, *columns]))
    position = {label: i for i, label in enumerate(names)}
    row_positions = np.array([position[label] for label in rows], dtype=np.int64)
    column_positions = np.array([position[label] for label in columns], dtype=np.int64)

    table = entries_of_frame(frame)
    if hasattr(table, "tocoo"):
        i, j, values = table.row, table.col, table.data
    else:
        i, j = np.indices(table.shape).reshape(2, -1)
        values = table.ravel()

    def name_of(k: int) -> str:
        return f"the entry in row {rows[i[k]]!r} and column {columns[j[k]]!r} of {what}"

    places = np.column_stack([row_positions[i], column_positions[j]])
    return Coefficients(nonzero_entries(len(names), places, values, name_of), names)


def _check_layout(frame: Any, what: str) -> None:
    """Refuse a frame whose cells name the variables, or warn if they only may do so."""
    if not has_default_axis(frame):
        return
    headings = frame.columns.tolist()
    if headings[:1] == ["Unnamed: 0"]:
        raise InputError(f"the first column of {what} names its rows: read it with index_col=0")
    value_column = column_of_values(list(map(str, headings)))
    if value_column is None:
        return
    value = headings.pop(value_column)
    remedy = f"pass {what}.set_index({headings})[{value!r}]"
    if len(frame.index) != len(frame.columns):
        raise InputError(f"{what} looks like a table of triples: {remedy}")
    warn_caller(
        f"{what} is taken as a matrix of order 3, but it may be a table of triples: {remedy} for "
        "those, or give the matrix's rows the names of its columns"
    )


def _check_table_of_pairs(frame: Any, rows: Names, columns: Names, what: str) -> None:
    """Examine a data frame whose rows have other names than its columns.

    Unstacking a series of pairs gives such a table, since it leaves out empty rows and columns.
    That gets a warning. A square matrix in which a name is merely misspelt is refused.
    """
    shared = set(rows) & set(columns)
    is_aligned = len(rows) == len(columns) and all(
        row == column for row, column in zip(rows, columns, strict=True) if row in shared
    )
    if is_aligned or not shared or has_default_axis(frame):
        cause = how_names_differ(rows, columns, f"the rows of {what}", "its columns")
        raise InputError(f"{cause}; if each is a variable, pass {what}.stack()")
    unshared = [label for label in (*rows, *columns) if label not in shared]
    warn_caller(
        f"{what} has only a row or only a column for {listed(unshared)}, and the missing ones are "
        f"taken as 0: {what}.stack() confirms this"
    )


def _moved(entries: Entries, old_labels: Names, new_labels: Names) -> Entries:
    """Return the entries at the positions that their variables have among the new labels."""
    position = {label: i for i, label in enumerate(new_labels)}
    new_positions = np.array([position[label] for label in old_labels], dtype=np.int64)
    return Entries(len(new_labels), new_positions[entries.places], entries.values)
