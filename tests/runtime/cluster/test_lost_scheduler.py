import subprocess
import time

import pytest

pytestmark = pytest.mark.slow


def test_a_killed_scheduler_is_named_and_the_work_is_kept(cluster, stab2_command, tmp_path):
    kept = [tmp_path / "stab2-cache" / "checkpoint-k7.txt", tmp_path / "rows.jsonl"]
    commands = [
        ["facets", "7", "--recompute", "--orbits"],
        ["sweep", "cycle:5", "gnp:120,0.2,1", "--level", "6", "-o", kept[1]],
    ]
    options = {"stderr": subprocess.PIPE, "text": True}
    runs = [
        subprocess.Popen([*stab2_command, *words, "--scheduler", cluster.address], **options)
        for words in commands
    ]
    try:
        while not all(path.exists() and path.stat().st_size for path in kept):
            assert all(run.poll() is None for run in runs)
            time.sleep(0.05)
        cluster.scheduler.kill()
        for run in runs:
            said = run.communicate(timeout=120)[1]
            assert (run.returncode, "Traceback" in said) == (1, False), said
            assert f"the Dask scheduler at {cluster.address} was lost" in said.splitlines()[-1]
    finally:
        for run in runs:
            run.kill()
    assert all(path.stat().st_size for path in kept)
