"""A real Dask cluster on loopback: one `dask scheduler` and two `dask worker` processes."""

import json
import os
import subprocess
import sys
import time
from dataclasses import dataclass

import pytest

START_SECONDS = 120


@dataclass
class Cluster:
    address: str
    client: object
    workers: dict[str, subprocess.Popen]
    scheduler: subprocess.Popen

    def kill_worker(self):
        """Kill a worker without warning: one that has a task, if there is one."""
        busy = {address for address, tasks in self.client.processing().items() if tasks}
        known = self.client.scheduler_info()["workers"]
        names = [known[address]["name"] for address in sorted(known, key=busy.__contains__)]
        worker = self.workers.pop(names[-1])
        worker.kill()
        worker.wait()


@pytest.fixture
def cluster(tmp_path):
    distributed = pytest.importorskip("distributed")
    folder = tmp_path / "cluster"
    folder.mkdir()
    contact = folder / "scheduler.json"
    environment = os.environ | {
        "DASK_TEMPORARY_DIRECTORY": str(folder),
        "PYTHONPATH": os.pathsep.join(filter(None, sys.path)),
    }
    processes = []

    def start(role, name, *options):
        # Even without a dashboard there is a status server, by default on every interface.
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [
            sys.executable,
            "-m",
            "dask",
            role,
            *local,
            "--scheduler-file",
            contact,
            *options,
        ]
        with (folder / f"{name}.log").open("w") as log:
            process = subprocess.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log)
        processes.append(process)
        return process

    def scheduler_address():
        deadline = time.monotonic() + START_SECONDS
        while time.monotonic() < deadline and processes[0].poll() is None:
            try:
                return json.loads(contact.read_text())["address"]
            except (OSError, ValueError):
                time.sleep(0.05)
        pytest.fail(f"the scheduler did not start:\n{(folder / 'scheduler.log').read_text()}")

    try:
        start("scheduler", "scheduler", "--port", "0")
        # Without a nanny, a killed worker stays dead.
        workers = {
            name: start("worker", name, "--name", name, "--nthreads", "1", "--no-nanny")
            for name in ("first", "second")
        }
        address = scheduler_address()
        with distributed.Client(address, set_as_default=False, timeout=START_SECONDS) as client:
            client.wait_for_workers(2, timeout=START_SECONDS)
            yield Cluster(address, client, workers, processes[0])
    finally:
        for process in processes:
            process.kill()
            process.wait()
