import ast
import copy
import gzip
import json
import random
import re
import tracemalloc
from contextlib import suppress
from fractions import Fraction
from pathlib import Path

import networkx as nx
import pytest

import stab2
from stab2.graphs.generators import generate
from stab2.graphs.quadratic import as_problem
from stab2.proofs import tree_checker
from stab2.proofs.certificate import identity
from stab2.proofs.checker import MAX_WORK, WorkLimit, objective_of
from stab2.proofs.leaves import plain_leaf
from stab2.proofs.tree_checker import check_tree
from tests.search.searches import (
    BRANCHING,
    IMPATIENT,
    KINDS,
    WHOLE_WEIGHTS,
    best_gain,
    random_problem,
    search,
)


@pytest.fixture(scope="module")
def proofs():
    results = {kind: search(problem, IMPATIENT) for kind, problem in BRANCHING.items()}
    return {kind: [*map(json.loads, r.certificate.lines())] for kind, r in results.items()}


@pytest.fixture(params=KINDS)
def case(request, proofs):
    records, problem = copy.deepcopy(proofs[request.param]), BRANCHING[request.param]
    assert check_tree(records, problem).leaves > 1
    return records, problem


def refused(records, problem, complaint=None):
    with pytest.raises(stab2.VerificationError, match=complaint):
        check_tree(records, problem)


def places(records, key):
    return [at for at, record in enumerate(records) if at and key in record]


def end_of(records, start):
    """Return where the subtree that begins at a record ends."""
    waiting = 1
    while waiting:
        record, start = records[start], start + 1
        waiting += -1 if "bound" in record else len(record.get("parts", "1")) - 1
        waiting += "branch" in record
    return start


def changed(records, at, **fields):
    return [*records[:at], records[at] | fields, *records[at + 1 :]]


@pytest.mark.slow
def test_a_dropped_or_doubled_record_is_refused(case):
    records, problem = case
    for at in range(len(records)):
        refused(records[:at] + records[at + 1 :], problem)
        refused(records[: at + 1] + records[at:], problem)
    refused(records[:-1], problem, "ends before its leaves cover every case")
    refused([*records, records[-1]], problem, "goes on after the tree is whole")


def test_a_flipped_branch_is_refused(case):
    records, problem = case
    for at in places(records, "branch"):
        middle = end_of(records, at + 1)
        end = end_of(records, middle)
        refused(
            records[: at + 1] + records[middle:end] + records[at + 1 : middle] + records[end:],
            problem,
        )
        *others, last = records[at]["branch"]
        refused(changed(records, at, branch=[*others, last + 1]), problem)


def test_a_lowered_bound_is_refused(case):
    records, problem = case
    for at in places(records, "bound"):
        lower = str(Fraction(records[at]["bound"]) - 1)
        refused(changed(records, at, bound=lower), problem, f"line {at + 1}: .* do not add up")
    better = str(Fraction(records[0]["bound"]) + (1 if problem.minimize else -1))
    refused(changed(records, 0, bound=better), problem, "leaves do not give the bound")


def test_a_false_solution_is_refused(case):
    records, problem = case
    solution, value = records[0]["solution"], Fraction(records[0]["value"])
    refused(changed(records, 0, value=str(value + 1)), problem, "not the value")
    for wrong in ([], solution[:1] + solution, [*solution, problem.n], [-1, *solution], None):
        refused(changed(records, 0, solution=wrong), problem)


def test_a_solution_must_be_stable(proofs):
    records = changed(proofs["stable"], 0, solution=list(range(70)), value="70")
    refused(records, BRANCHING["stable"], "holds an edge")


def test_a_false_cut_is_refused(case):
    records, problem = case
    at = next(at for at in places(records, "bound") if records[at]["shapes"])
    shapes, (multiplier, shape, *rows), *cuts = records[at]["shapes"], *records[at]["cuts"]
    refused(changed(records, at, shapes=[s | {"b": -99} for s in shapes]), problem, "cuts off")
    for cut, complaint in [
        ([-1, shape, *rows], "multiplier"),
        ([multiplier, len(shapes), *rows], "number of a shape"),
        ([multiplier, -1, *rows], "number of a shape"),
        ([multiplier, shape, *rows[1:]], "each place"),
        ([multiplier, shape, 0, *rows[1:]], "each place"),
        ([multiplier, shape, 999, *rows[1:]], "each place"),
        ([multiplier, shape, *rows, rows[0]], "each place"),
    ]:
        refused(changed(records, at, cuts=[cut, *cuts]), problem, complaint)


def proof_of(problem, records, bound):
    header = {"format": "stab2-tree", "version": 1, "solution": [], "value": "0"}
    return json.loads(json.dumps([header | identity(problem) | {"bound": str(bound)}, *records]))


def test_a_shape_that_needs_an_edge_holds_only_there():
    problem = as_problem(nx.path_graph(3))
    leaf = plain_leaf("stable", 2) | {"multiplier_scale": "1"}
    leaf["shapes"] = [{"b": 1, "terms": [[0, 0, 1], [1, 1, 1]]}]
    assert check_tree(proof_of(problem, [leaf | {"cuts": [[1, 0, 1, 2]]}], 2), problem).cuts == 1
    for cuts in ([[1, 0, 1, 3]], [[0, 0, 1, 2], [1, 0, 1, 3]]):
        refused(proof_of(problem, [leaf | {"cuts": cuts}], 2), problem, "cuts off a stable set")
    refused(proof_of(problem, [leaf | {"cuts": [[1, 0, 1, -2]]}], 2), problem, "each place")


@pytest.mark.parametrize("kind", KINDS)
def test_every_rule_that_is_accepted_keeps_the_optimum(kind):
    r, accepted, refusals = random.Random(0), set(), 0
    for seed in range(150):
        problem = random_problem(
            kind, seed, range(1, 7), [*WHOLE_WEIGHTS, lambda r: r.randint(-1, 1)]
        )
        objective, n = objective_of(identity(problem), problem), problem.n
        objective = objective._replace(terms={p: int(2 * c) for p, c in objective.terms.items()})
        for _ in range(12):
            some, turn = sorted(r.sample(range(n), r.randint(1, n))), r.randrange(n)
            maps = r.choice([[], [r.sample(range(n), n)], [[(v + turn) % n for v in range(n)]]])
            rules = [
                {"branch": some[: r.randint(1, 2)], "automorphisms": maps},
                {"drop": [r.choices(range(n), k=r.randint(1, 2)) for _ in range(r.randint(1, 2))]},
                {"parts": [some, [v for v in range(n) if v not in some[r.randrange(2) :]]]},
                {"signs": True},
            ]
            for rule in rules:
                try:
                    fork = tree_checker._open_rule(rule, objective, WorkLimit(MAX_WORK))
                except stab2.VerificationError:
                    refusals += 1
                    continue
                values = [c.copies * best_gain(*c.objective) + c.constant for c in fork.cases]
                assert fork.combine(values) == best_gain(*objective), (seed, rule)
                accepted.add(next(iter(rule)))
    own = {"stable": {"drop"}, "maxcut": set(), "qubo": {"signs"}}[kind]
    assert accepted == {"branch", "parts", *own} and refusals > 1000


@pytest.mark.slow
def test_no_damage_gives_another_error_or_another_result(case):
    records, problem = case
    r, optimum = random.Random(1), check_tree(records, problem).optimum
    junk = [
        None,
        True,
        -1,
        0,
        1,
        10**30,
        0.5,
        "1",
        "x",
        [],
        [[]],
        [0],
        [[0, 1]],
        {},
        {"bound": "0"},
    ]
    for _ in range(60):
        key = r.choice([0, 1, len(records) - 1])
        holder = damaged = [*records[:key], copy.deepcopy(records[key]), *records[key + 1 :]]
        while isinstance(inner := holder[key], list | dict) and inner and r.random() < 0.75:
            holder, key = (
                inner,
                r.choice([*inner] if isinstance(inner, dict) else range(len(inner))),
            )
        holder[key] = r.choice(junk)
        with suppress(stab2.VerificationError, stab2.TooLargeError):
            assert check_tree(damaged, problem).optimum == optimum


def test_a_proof_is_for_one_problem(proofs):
    refused(proofs["stable"], BRANCHING["maxcut"], "another problem")
    refused(proofs["stable"], as_problem(generate("gnp:70,0.3,4")), "for a graph")


def test_each_leaf_has_a_limit_of_work(proofs):
    with pytest.raises(stab2.TooLargeError, match="max-work"):
        check_tree(proofs["maxcut"], BRANCHING["maxcut"], max_work=100)


def test_a_deep_tree_is_checked_as_it_is_read(tmp_path):
    problem, depth = as_problem(nx.empty_graph(1)), 1500
    leaf = plain_leaf("stable", 1) | {"padding": "x" * 10**4}
    fork = {"parts": [[0], []]}
    records = [*[fork] * depth, leaf, *[leaf | {"bound": "0"}] * depth]
    path = tmp_path / "deep.jsonl"
    path.write_text("".join(f"{json.dumps(r)}\n" for r in proof_of(problem, records, 1)))
    tracemalloc.start()
    try:
        assert stab2.check_certificate(path, problem).leaves == depth + 1
        assert tracemalloc.get_traced_memory()[1] < path.stat().st_size / 4
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("name", ["proof.jsonl", "proof.json.gz"])
def test_a_proof_is_saved_and_loaded_at_the_front_door(name, tmp_path):
    graph, first, second = generate("paley:61"), tmp_path / name, tmp_path / f"copy-{name}"
    stab2.write_certificate(first, stab2.solve(graph, jobs=1))
    loaded = stab2.read_certificate(first)
    stab2.write_certificate(second, loaded)
    assert first.read_bytes() == second.read_bytes()
    for proof in (first, loaded, loaded):
        assert stab2.check_certificate(proof, graph).optimum == 5
    text = (gzip.decompress if name.endswith("gz") else bytes)(first.read_bytes()).decode()
    for content in (text.replace("\n", "\r\n\r\n").encode("utf-8-sig"), text.encode("utf-16")):
        second.write_bytes(content)
        assert stab2.check_certificate(second, graph).optimum == 5
    next_version = re.sub(r'"version":\d', '"version":4', text)
    for content, complaint in [(text[:-9], "line 4"), (next_version, "1 to 3")]:
        second.write_text(content)
        with pytest.raises(stab2.FormatError, match=complaint):
            stab2.check_certificate(second, graph)


def test_the_checker_imports_nothing_of_the_solver():
    folder = Path(tree_checker.__file__).parent
    paths = [folder / "tree_checker.py", folder / "cases.py", *folder.glob("sparse/*.py")]
    nodes = [node for path in paths for node in ast.walk(ast.parse(path.read_text("utf-8")))]
    modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    modules |= {name.name for node in nodes if isinstance(node, ast.Import) for name in node.names}
    others = {m for m in modules if "stab2" in m and not m.startswith("stab2.proofs.sparse")}
    assert others == {"stab2.errors", "stab2.proofs.checker", "stab2.proofs.cases"}
