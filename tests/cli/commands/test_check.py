import gzip
import hashlib
import json
import subprocess
from functools import partial

import pytest

import stab2
from stab2.polytope.tables import cache


@pytest.fixture
def proof(cli, tmp_path):
    path = tmp_path / "k6.txt"
    run = cli("facets", 6, "--recompute", "--orbits", "--certificate", path)
    assert run.returncode == 0 and "saved the proof" in run.stderr
    return path


def test_a_table_is_confirmed(cli, proof):
    assert "116764 facets in 11 orbits" in cli("check", proof).stdout
    verdict = json.loads(cli("check", proof, "--json").stdout)
    assert verdict.items() >= {"valid": True, "k": 6, "complete": True, "orbits": 11}.items()
    assert verdict["sha256"] == hashlib.sha256(proof.read_bytes()).hexdigest()


@pytest.mark.parametrize(
    "saved",
    [
        gzip.compress,
        lambda content: b"\xef\xbb\xbf" + content.replace(b"\n", b"\r\n"),
        lambda content: content.replace(b" ", b"\t").rstrip(),
        lambda content: content + b"\n \n",
    ],
)
def test_other_ways_to_save_it(saved, cli, proof):
    proof.write_bytes(saved(proof.read_bytes()))
    assert cli("check", proof).stdout.startswith("valid")


def test_it_streams_from_standard_input(proof, stab2_command):
    command = [*stab2_command, "check", "-", "--jobs", "2"]
    assert subprocess.check_output(command, input=proof.read_bytes()).startswith(b"valid")


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize("blank", [0, 1])
def test_a_false_step_is_named_whichever_process_meets_it(jobs, blank, cli, proof):
    lines = proof.read_text().splitlines()
    at = next(at for at, line in enumerate(lines) if line.startswith("listed"))
    lines[at] = "\n" * blank + lines[at].rsplit(maxsplit=2)[0]
    proof.write_text("\n".join(lines))
    run = cli("check", proof, "--jobs", jobs)
    assert (run.returncode, run.stdout) == (1, "")
    assert f"k6.txt is no proof: line {at + 1 + blank}: 1 of the face's facets" in run.stderr


def test_a_stored_table_that_lacks_an_orbit_is_found_out(cli, proof, monkeypatch, tmp_path):
    cache.save(6, stab2.facet_table(6).orbits[:-1])
    monkeypatch.setattr(cache, "load", partial(cache.load, shipped_folder=tmp_path / "absent"))
    run = cli("check", proof)
    assert run.returncode == 1 and "lacks 1 orbits" in run.stderr


@pytest.mark.parametrize(
    ("content", "arguments", "cause"),
    [
        (b"", [], "line 1: it is not 'stab2-completeness 1'"),
        (b"stab2-completeness 3\nk 4\n", [], "the format that this stab2 reads"),
        (b"stab2-completeness 1\nk 9\n", [], "from 1 to 8"),
        (gzip.compress(b"stab2-completeness 1\nk 4\n", mtime=0)[:-9], [], "truncated"),
        (b'{"format": "stab2-certificate"}', [], "needs its input"),
        (b"stab2-completeness 1\nk 4\n", ["cycle:5"], "without a graph"),
        (b"stab2-completeness 1\nk 4\n", ["--complement"], "need an INPUT"),
        (b"stab2-completeness 1\nk 4\n", ["--jobs", 0], "jobs"),
    ],
)
def test_what_is_no_such_certificate_gets_one_line(content, arguments, cause, cli, tmp_path):
    (tmp_path / "file").write_bytes(content)
    run = cli("check", tmp_path / "file", *arguments)
    assert (run.returncode, run.stdout, run.stderr.count("\n")) == (2, "", 1)
    assert cause in run.stderr
