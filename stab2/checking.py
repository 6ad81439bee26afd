"""Checking the certificate of a bound or of an optimum, in whatever form a user has it.

This module only prepares the check: it loads the certificate, builds the problem, and refuses what
would not fit in memory. The verdict comes from `stab2.proofs.checker` for a bound, from
`stab2.proofs.presolved_checker` for a bound after presolve, and from `stab2.proofs.tree_checker`
for the tree of a search.
"""

from __future__ import annotations

import os
from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any

# Scripts use `stab2.formats.certificate` after `stab2.check_certificate`, without importing it.
import stab2.formats.certificate  # noqa: F401
from stab2.errors import warn_caller
from stab2.formats.results.certificate_file import (
    Proof,
    as_document,
    certificate_in,
    is_tree,
    open_certificate,
    tree_records,
)
from stab2.formats.text import Source
from stab2.graphs.graph import Graph, check_dense_order
from stab2.graphs.order import sorted_if_possible
from stab2.graphs.problem import Problem, reordered_problem, stable_sets
from stab2.graphs.quadratic import ProblemLike, as_problem
from stab2.graphs.users_words import size_errors_in_words_of
from stab2.graphs.weights import WeightsLike, weights_in_doubles
from stab2.proofs import checker
from stab2.proofs.certificate import Certificate
from stab2.proofs.presolved_checker import check_presolved
from stab2.proofs.tree_certificate import TreeCertificate
from stab2.proofs.tree_checker import check_tree
from stab2.runtime import memory
from stab2.runtime.arguments import positive_number

# The memory that the checker needs for each entry of L Lᵀ, where L is the certificate's factor.
_BYTES_PER_ENTRY = 150


def check_certificate(
    certificate: Proof | Mapping[str, object] | Source,
    graph: ProblemLike,
    weight: WeightsLike | None = None,
    *,
    nodelist: Iterable[Hashable] | None = None,
    max_work: float | None = None,
) -> checker.ProvedBound:
    """Check a certificate against its graph or model, with the independent checker.

    Parameters
    ----------
    certificate : `Bound` or `SearchResult`, its ``certificate``, path, or dict
        A path names a certificate's file, and a dict is what `read_certificate` returns. The file
        of a proof from `solve` is checked as it is read, so it need not fit in memory.
    graph, weight, nodelist
        As they were given to `bound` or `solve`. A file has positions and no labels, so its graph
        must have the vertices in the same order.
    max_work : float, optional
        The limit on the steps of the check. In a proof from `solve` it applies to each line of the
        tree separately. In a bound after presolve it applies to each record of the presolve, and to
        the rest of the proof. The default, 1e9, stands for about two minutes.

    Returns
    -------
    `ProvedBound`
        What the certificate proves, in fractions.

    Raises
    ------
    VerificationError
        If the certificate belongs to another graph, or does not prove the bound that it claims.
    TooLargeError
        If the check would exceed ``max_work``, or the memory. Work is counted before it is done.

    Examples
    --------
    >>> import networkx as nx, stab2
    >>> pentagon = nx.cycle_graph(5)
    >>> verdict = check_certificate(stab2.bound(pentagon, level=0), pentagon)
    >>> round(float(verdict.upper_bound), 4)
    2.2361
    """
    limit = checker.MAX_WORK if max_work is None else positive_number(max_work, "max_work")
    proof = certificate_in(certificate)
    document: Mapping[str, Any]
    if isinstance(proof, str | os.PathLike):
        document = open_certificate(proof)
    else:
        document = as_document(proof)

    if isinstance(weight, Iterator):
        weight = list(weight)  # The weights may have to be read twice.
    problem = as_problem(graph, weight, nodelist)
    if weight is not None:
        problem = _with_weights_as_stored(problem, document, weight, graph)
    # Unlike a file, a certificate in memory knows the labels of its vertices.
    if isinstance(proof, Certificate | TreeCertificate):
        problem = _in_the_order_of(proof.problem, problem)
    elif problem.traits.is_given_as_matrix:
        problem = _sorted_if_stored_so(problem, document)

    with size_errors_in_words_of(problem.traits):
        check_memory_for_checking(document, problem.n)
        if is_tree(document):
            return check_tree(_records_that_fit_in_memory(document), problem, limit)
        if document.get("version") == 5:
            return check_presolved(document, problem, limit)
        return checker.check_document(document, problem, max_work=limit)


def check_memory_for_checking(document: Mapping[str, Any], n: int) -> None:
    """Refuse a certificate whose check would not fit in memory, for a graph of n vertices."""
    if is_tree(document):
        return  # The size of each leaf is known only when that leaf is read.
    if document.get("version") == 1:
        check_dense_order(n)
        _check_memory_for_blocks([n], f"{n} vertices")  # The factor is one dense block.
        return
    _check_memory_for_factor(document, f"{n} vertices")
    records = document.get("presolve")
    for record in records if isinstance(records, list) else ():
        _check_memory_for_factor(record, "a leaf")


def _records_that_fit_in_memory(document: Mapping[str, Any]) -> Iterator[Any]:
    """Yield the header and the records of a tree, and refuse a leaf that is too large to check."""
    for record in tree_records(document):
        _check_memory_for_factor(record, "a leaf")
        yield record


def _check_memory_for_factor(record: Any, subject: str) -> None:
    """Refuse a record whose blocks are too large. Malformed blocks are left to the checker."""
    if isinstance(record, Mapping) and isinstance(record.get("blocks"), list):
        sizes = [len(rows) for rows in record["blocks"] if isinstance(rows, list)]
        _check_memory_for_blocks(sizes, subject)


def _check_memory_for_blocks(sizes: list[int], subject: str) -> None:
    needed = _BYTES_PER_ENTRY * sum(size**2 for size in sizes)
    memory.require(needed, f"the check for {subject}", "use a larger machine")


def _with_weights_as_stored(
    problem: Problem, document: Mapping[str, Any], weight: WeightsLike, graph: Any
) -> Problem:
    """Return the problem, with its weights rounded to doubles if the certificate is for those.

    Earlier releases rounded wider floats, and their certificates must still be accepted.
    """
    stated_digest = _stated_digest(document)
    if stated_digest in (None, problem.digest):
        return problem
    labels = problem.graph.labels
    doubles = weights_in_doubles(weight, graph, labels)
    rounded = stable_sets(Graph(labels, problem.graph.edges, doubles))
    if stated_digest != rounded.digest:
        return problem
    warn_caller("the certificate is for these weights rounded to doubles, and holds only for those")
    return rounded


def _in_the_order_of(certified: Problem, given: Problem) -> Problem:
    """Return the given problem, with its vertices in the order of the certified one.

    The given problem stays as it is if it matches already, or if it has other labels.
    """
    labels = certified.graph.labels
    if labels == given.graph.labels or set(labels) != set(given.graph.labels):
        return given
    return given if given.digest == certified.digest else reordered_problem(given, labels)


def _sorted_if_stored_so(problem: Problem, document: Mapping[str, Any]) -> Problem:
    """Return a model with its variables sorted, if the certificate is for that order.

    A dict or a model of dimod is solved in that order, and its file may have another.
    """
    labels = sorted_if_possible(problem.graph.labels)
    if labels == problem.graph.labels:
        return problem
    sorted_problem = reordered_problem(problem, labels)
    return sorted_problem if sorted_problem.digest == _stated_digest(document) else problem


def _stated_digest(document: Mapping[str, Any]) -> object:
    """Return the digest by which a certificate names its problem, or None if it has none."""
    stated = document.get("graph")
    return stated.get("sha256") if isinstance(stated, Mapping) else None
