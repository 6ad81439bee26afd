"""The targets for `stab2 bound --best`, and what each of its ingredients gives, as Markdown tables.

    python -m benchmarks.pairs [PART ...] [--graph NAME ...] [--time-limit SECONDS]

Parts: best (against level 6), long (ten minutes), ingredients (at equal time), planted,
dense (against pairs alone, on a large dense graph).
"""

from benchmarks.bounds import command, run_parts
from benchmarks.instances import NAMES, load, public_file
from stab2.formats.graphs.sources import load_graph_and_format
from stab2.graphs.generators import generate
from stab2.runtime.figures import rounded_up

IN_A_MINUTE = {"keller4": 11.9999, "Paley61": 5.9999, "brock200_1": 24.2}
IN_TEN_MINUTES = {"brock200_1": 23.5, "sanr200_0_9": 44.5}
MIXED = [
    *("gnp:150,0.8,1", "gnp:200,0.5,1", "brock200_1", "sanr200_0_9"),
    *("gnp:200,0.03,1", "gnp:400,0.015,1", "gnp:500,0.3,1"),
]
INGREDIENTS = {
    "facets": (6,),
    "pairs": (0, "--pairs", "auto"),
    "both": (6, "--pairs", "auto"),
    "`--best`": (6, "--best"),
}
PLANTED = ["N125-p98-s3m25x5", "N200-p98-s3m25x8", "N250-p98-s3m25x10", "N230-p98-myc23x10"]
LARGE_AND_DENSE = "gnp:500,0.3,1"
# There `--best` may be weaker than pairs alone by this much.
ALLOWED_LOSS = 0.2
COSTS = "pairs", "seconds", "MB", "proof, MB", "check, s"


def costs(run):
    sizes = round(run["MB"]), f"{run['proof MB']:.1f}"
    return run["pairs"], f"{run['wall']:.1f}", *sizes, f"{run['check']:.1f}"


def is_sound(run, limit):
    # Where nothing is left to solve, both commands take just the time to start.
    return run["wall"] < 1.1 * limit and run["check"] < max(run["wall"], 1)


def best(names, time_limit):
    yield "graph", "stable set", "level 6", "`--best`", *COSTS, "met"
    limit = time_limit or 60
    for name in names:
        peer, run = command(load(name), 6, limit), command(load(name), 6, limit, "--best")
        bounds = [rounded_up(each["upper_bound"]) for each in (peer, run)]
        target = min(float(bounds[0]), IN_A_MINUTE.get(name, float("inf")))
        met = float(bounds[1]) <= target and is_sound(run, limit)
        yield name, run["lower_bound"], *bounds, *costs(run), met


def long(names, time_limit):
    yield "graph", "target", "`--best`", *COSTS, "met"
    limit = time_limit or 600
    for name, target in IN_TEN_MINUTES.items():
        if name in names:
            run = command(load(name), 6, limit, "--best")
            met = run["upper_bound"] <= target and is_sound(run, limit)
            yield name, target, rounded_up(run["upper_bound"]), *costs(run), met


def ingredients(names, time_limit):
    yield "graph", "density", "stable set", *INGREDIENTS
    for name in MIXED if names is NAMES else names:
        graph = load(name) if name in NAMES else generate(name)
        runs = [command(graph, k, time_limit or 30, *more) for k, *more in INGREDIENTS.values()]
        density, found = 2 * graph.m / graph.n / (graph.n - 1), max(r["lower_bound"] for r in runs)
        yield name, f"{density:.2g}", found, *(rounded_up(r["upper_bound"], 2) for r in runs)


def dense(names, time_limit):
    yield "graph", "pairs alone", "`--best`", "difference", "ratio", *COSTS, "met"
    limit = time_limit or 30
    graph = generate(LARGE_AND_DENSE)
    peer = command(graph, 0, limit, "--pairs", "auto")
    run = command(graph, 6, limit, "--best")
    bounds = [rounded_up(each["upper_bound"], 2) for each in (peer, run)]
    loss = run["upper_bound"] - peer["upper_bound"]
    ratio = run["upper_bound"] / peer["upper_bound"]
    met = loss <= ALLOWED_LOSS and is_sound(run, limit)
    yield LARGE_AND_DENSE, *bounds, f"{loss:.2f}", f"{ratio:.4f}", *costs(run), met


def planted(names, time_limit):
    yield "graph", "α", "level 8", "seconds", "`--dense-subgraphs`", "seconds", "met"
    for name in PLANTED:
        graph = load_graph_and_format(public_file("graphs", f"evil-{name}.clq.gz"))[0].complement()
        peer = command(graph, 8, time_limit or 10)
        run = command(graph, 2, time_limit or 10, "--dense-subgraphs")
        cells = [(rounded_up(r["upper_bound"]), f"{r['wall']:.1f}") for r in (peer, run)]
        yield name, run["lower_bound"], *cells[0], *cells[1], run["alpha"] is not None


if __name__ == "__main__":
    run_parts(__doc__, [best, long, ingredients, dense, planted])
