"""However a command is ended, what it has found is kept."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from functools import partial

import pytest

from stab2.runtime.signals import TERMINATIONS, signals_deferred, termination_as_ctrl_c

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="sends signals")

GRAPH = "gnp:120,0.2,1"
LONG_BOUND = ["bound", GRAPH, "--level", "6", "--json", "--certificate", "c.json"]
PATIENCE_SECONDS = 120


@pytest.fixture
def start(tmp_path, monkeypatch, stab2_command):
    """Run a command in a process group of its own, as a batch system does."""
    monkeypatch.chdir(tmp_path)

    @contextmanager
    def run(*arguments, **options):
        def defaults():
            for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
                signal.signal(number, signal.SIG_DFL)

        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
        command = [*stab2_command, *arguments]
        with subprocess.Popen(
            command, text=True, start_new_session=True, preexec_fn=defaults, **options
        ) as process:
            try:
                yield process
            finally:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)

    return run


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def end(process, number):
    """Signal the process and then its group, as `timeout` does."""
    process.send_signal(number)
    os.killpg(process.pid, number)
    out, err = process.communicate(timeout=PATIENCE_SECONDS)
    assert (process.returncode, "Traceback" in (err or "")) == (130, False), err
    return out


def has_cuts(path):
    return path.exists() and json.loads(path.read_text())["cuts"]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_bound_prints_and_saves_its_result(start, cli, tmp_path, name):
    with start(*LONG_BOUND, "--save-subsets", "s.json") as process:
        wait_until((tmp_path / "c.json").exists)
        record = json.loads(end(process, getattr(signal, name)))
    verdict = json.loads(cli("check", "c.json", GRAPH, "--json").stdout)
    assert (record["status"], record["upper_bound"]) == ("interrupted", verdict["upper_bound"])
    assert (tmp_path / "s.json").exists()


def test_a_terminal_that_hangs_up_costs_no_file(start, tmp_path):
    import pty

    ours, theirs = pty.openpty()
    with start(*LONG_BOUND, "--save-subsets", "s.json", stdout=theirs, stderr=theirs) as process:
        os.close(theirs)
        while b"round" not in os.read(ours, 10_000):
            pass
        os.close(ours)
        process.send_signal(signal.SIGHUP)
        process.wait(PATIENCE_SECONDS)
    assert json.loads((tmp_path / "s.json").read_text())["format"] == "stab2-subsets"


@pytest.mark.slow
def test_kill_9_leaves_a_valid_proof_of_a_late_round(start, cli, tmp_path):
    with start(*LONG_BOUND) as process:
        wait_until(lambda: has_cuts(tmp_path / "c.json"))
        process.kill()
    verdict = json.loads(cli("check", "c.json", GRAPH, "--json").stdout)
    assert verdict["valid"] and verdict["cuts"] > 0


@pytest.mark.slow
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_sweep_stops_with_whole_rows_and_no_error(start, tmp_path, name):
    rows = tmp_path / "rows.jsonl"
    with start("sweep", "cycle:5", GRAPH, GRAPH, "--level", "6", "-j", "2", "-o", rows) as process:
        wait_until(lambda: rows.exists() and rows.read_text())
        end(process, getattr(signal, name))
    assert [json.loads(line)["alpha"] for line in rows.read_text().splitlines()] == [2]


def test_an_enumeration_keeps_its_checkpoint(start, tmp_path):
    checkpoint = tmp_path / "stab2-cache" / "checkpoint-k7.txt"
    with start("facets", "7", "--recompute", "--orbits") as process:
        wait_until(checkpoint.exists)
        end(process, signal.SIGTERM)
    assert [path.name for path in checkpoint.parent.iterdir()] == [checkpoint.name]


@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_traf_leaves_no_file(start, tmp_path, name):
    (tmp_path / "wide.ieq").write_text("DIM = 2000\nINEQUALITIES_SECTION\nx1 <= 1\nEND\n")
    with start("traf", "wide.ieq") as process:
        process.stderr.readline()
        end(process, getattr(signal, name))
    assert [path.name for path in tmp_path.iterdir()] == ["wide.ieq"]


def test_nohup_still_holds_and_handlers_are_put_back():
    before = signal.signal(signal.SIGHUP, signal.SIG_IGN), signal.getsignal(signal.SIGTERM)
    try:
        with termination_as_ctrl_c():
            assert signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
        assert signal.getsignal(signal.SIGTERM) == before[1]
    finally:
        signal.signal(signal.SIGHUP, before[0])


def test_a_signal_waits_until_the_files_are_written(request):
    for number in TERMINATIONS:
        request.addfinalizer(partial(signal.signal, number, signal.getsignal(number)))
    steps = []
    with pytest.raises(KeyboardInterrupt), termination_as_ctrl_c(), signals_deferred():
        signal.raise_signal(signal.SIGTERM)
        steps.append("written")
    assert steps == ["written"]


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_an_echo_that_arrives_while_the_process_exits_changes_nothing(name):
    code = f"""
import signal, sys
from functools import partial
from stab2.runtime.signals import termination_as_ctrl_c
signal.signal(signal.{name}, signal.SIG_DFL)
signal.signal(signal.SIGINT, signal.default_int_handler)
send = partial(signal.raise_signal, signal.{name})

class EchoAtTheVeryEnd:
    def __del__(self, send=send):
        send()

try:
    with termination_as_ctrl_c():
        send()
except KeyboardInterrupt:
    print("the result")
    send()
    last = EchoAtTheVeryEnd()
    sys.exit(130)
"""
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (run.returncode, run.stdout, run.stderr) == (130, "the result\n", "")


def test_a_deliberate_second_ctrl_c_still_interrupts():
    code = """
import signal, time
from stab2.runtime.signals import termination_as_ctrl_c
signal.signal(signal.SIGINT, signal.default_int_handler)
with termination_as_ctrl_c():
    for _ in range(2):
        try:
            time.sleep(0.6)
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            print("interrupted")
"""
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert run.stdout.split() == ["interrupted"] * 2


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_search_keeps_its_proof_and_resumes(start, cli, tmp_path, number):
    graph, log = "gnp:140,0.2,1", tmp_path / "search.log"
    words = [
        "solve",
        graph,
        "--json",
        "--certificate",
        "c.json",
        "--checkpoint",
        log.name,
        "-j",
        "2",
    ]
    with start(*words) as process:
        wait_until(lambda: (tmp_path / "c.json").exists() and b'"branch"' in log.read_bytes())
        if number == signal.SIGKILL:
            process.kill()
            # The pipes close only when the workers have left too.
            process.communicate(timeout=PATIENCE_SECONDS)
        else:
            assert json.loads(end(process, number))["status"] == "interrupted"
    verdict, saved = json.loads(cli("check", "c.json", graph, "--json").stdout), log.read_bytes()
    assert verdict["lower_bound"] <= 22 < verdict["upper_bound"]
    assert json.loads(cli(*words).stdout)["optimum"] == 22
    assert log.read_bytes().startswith(saved[: saved.rfind(b"\n")])
    assert cli("check", "c.json", graph).stdout.startswith("valid: alpha = 22")
