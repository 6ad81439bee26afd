import json
import subprocess

import pytest

import stab2
from stab2.hull.conversion.tuning import DoubleDescriptionSettings
from tests.cli.peers import cut_polytope
from tests.formats.reading import to_format
from tests.hull.conversion.tuned import tune_conversions

pytestmark = pytest.mark.slow


def test_orbits_and_lists_come_from_a_cluster(cluster, stab2_command, tmp_path, monkeypatch):
    def tasks():
        return cluster.client.run(lambda dask_worker: dask_worker.state.executed_count).values()

    (tmp_path / "k7.ext").write_text(to_format(cut_polytope([1] * 7), "cdd"))
    command = ["traf", tmp_path / "k7.ext", "--orbits", "--json", "--scheduler", cluster.address]
    before = sum(tasks())
    run = subprocess.run([*stab2_command, *command], capture_output=True, check=True)
    assert (json.loads(run.stdout)["count"], sum(tasks()) > before) == (116764, True)

    small_tasks = DoubleDescriptionSettings(work_per_task=2000, min_work_per_ray_to_sort=0)
    tune_conversions(monkeypatch, double_description=small_tasks)
    before = sum(tasks())
    cuts = stab2.Polyhedron(cut_polytope([1] * 6).points)
    assert len(cuts.convert(executor=cluster.client).inequalities) == 368
    assert sum(tasks()) > before
