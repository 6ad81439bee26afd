"""Count the graphs by their exact level, and those that `exact_level` leaves undecided.

    for n in 1 2 3 4 5 6 7 8; do geng -cq $n; done > connected.g6
    python -m benchmarks.exact_levels connected.g6 levels.jsonl

Each answer is checked and appended to the second file, from which another run resumes. The
levels are also compared with those of the numerical sweep in docs/notebooks/level_gap.json.
"""

import argparse
import json
import time
from collections import Counter
from pathlib import Path

import networkx as nx

import stab2

HIERARCHIES = ("esh", "cesh")
SWEEP = Path(__file__).parents[1] / "docs" / "notebooks" / "level_gap.json"


def measure(name):
    graph = nx.from_graph6_bytes(name.encode())
    record = {"graph6": name, "n": len(graph)}
    for hierarchy in HIERARCHIES:
        start = time.process_time()
        answer = stab2.exact_level(graph, hierarchy)
        seconds = time.process_time() - start
        answer.check()
        record["alpha"] = answer.alpha
        record[hierarchy] = {"level": answer.level, "seconds": round(seconds, 4)}
    return record


def resumed(path, names, work):
    """Return the record of each graph. Those that the file lacks are made, and appended to it."""
    text = path.read_text("utf-8") if path.exists() else ""
    # A run that was killed may have left half a line.
    whole_lines = text[: text.rfind("\n") + 1]
    records = {record["graph6"]: record for record in map(json.loads, whole_lines.splitlines())}
    with path.open("a", encoding="utf-8") as stream:
        stream.truncate(len(whole_lines.encode()))
        for name in names:
            if name not in records:
                records[name] = work(name)
                print(json.dumps(records[name]), file=stream, flush=True)
    return [records[name] for name in names]


def compare_with_sweep(records):
    """Count the graphs whose levels differ from the sweep's. It has those of geng -c."""
    sweep = json.loads(SWEEP.read_text("utf-8"))
    # The sweep lists the values above α, and no graph that has none.
    levels = {name: [len(esh), len(cesh)] for name, _, esh, cesh in sweep["graph6_alpha_esh_cesh"]}
    swept = [record for record in records if str(record["n"]) in sweep["graphs_by_order"]]
    differing = [
        record["graph6"]
        for record in swept
        if [record[hierarchy]["level"] for hierarchy in HIERARCHIES]
        != levels.get(record["graph6"], [0, 0])
    ]
    print(f"{len(differing)} of {len(swept)} graphs differ from the sweep", *differing[:10])


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("graphs", type=Path, help="a file with one graph6 on each line")
    parser.add_argument("records", type=Path, help="the file of the answers")
    arguments = parser.parse_args()
    records = resumed(arguments.records, arguments.graphs.read_text("utf-8").split(), measure)

    print(f"{len(records)} graphs")
    for hierarchy in HIERARCHIES:
        levels = Counter(record[hierarchy]["level"] for record in records)
        seconds = [record[hierarchy]["seconds"] for record in records]
        undecided = levels.pop(None, 0)
        print(f"{hierarchy}: {undecided} undecided, by level {dict(sorted(levels.items()))}")
        print(f"  {sum(seconds):.0f} CPU seconds in all, at most {max(seconds):.2f} for one")
    compare_with_sweep(records)


if __name__ == "__main__":
    main()
