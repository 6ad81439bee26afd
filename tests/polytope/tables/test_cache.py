import gzip
import os
import subprocess
import time
from functools import partial
from pathlib import Path

import pytest

import stab2
from stab2.polytope.tables import cache
from stab2.polytope.tables.checkpoint import Checkpoint
from stab2.runtime import storage

SHIPPED = Path(__file__).parents[3] / "facets_cache"


def shipped(k):
    return (SHIPPED / f"facets-k{k}.txt").read_bytes()


def resealed(content, old, new):
    return storage.seal("stab2-facets", 1, content.decode().replace(old, new).splitlines()[1:-1])


@pytest.fixture
def folder():
    path = storage.cache_folder()
    path.mkdir()
    return path


@pytest.fixture
def nothing_shipped(monkeypatch, tmp_path):
    monkeypatch.setattr(cache, "load", partial(cache.load, shipped_folder=tmp_path / "absent"))


@pytest.mark.slow
def test_the_documented_command_regenerates_the_files_byte_for_byte(cli, folder, nothing_shipped):
    assert cli("table", "--recompute").returncode == 0
    regenerated = {path.name: path.read_bytes() for path in folder.iterdir()}
    assert regenerated == {path.name: path.read_bytes() for path in SHIPPED.glob("*.txt")}


def test_the_compressed_table_is_small_and_is_what_saving_writes(folder, monkeypatch):
    monkeypatch.setattr(storage, "store", partial(storage.store, compression_level=1))
    cache.save(8, stab2.facet_table(8).orbits)
    ours, theirs = ((place / "facets-k8.txt.gz").read_bytes() for place in (folder, SHIPPED))
    assert gzip.decompress(ours) == gzip.decompress(theirs)
    assert len(theirs) < 4_000_000


@pytest.mark.parametrize("length", [2, 1000])
def test_a_damaged_table_of_order_eight_starts_no_hours_of_work(length, folder, nothing_shipped):
    (folder / "facets-k8.txt.gz").write_bytes((SHIPPED / "facets-k8.txt.gz").read_bytes()[:length])
    with (
        pytest.warns(stab2.Stab2Warning, match="gzip data is truncated"),
        pytest.raises(stab2.FormatError, match="recompute"),
    ):
        stab2.facet_table(8)


def test_a_missing_table_is_computed_once(folder, nothing_shipped, monkeypatch):
    assert stab2.facet_table(5).count == 368
    monkeypatch.setattr("stab2.polytope.tables.table.enumerate_orbits", None)
    assert stab2.facet_table(5).count == 368


DAMAGE = {
    "does not start with": lambda content: b"",
    "does not start": lambda content: b"\xff\x00" * 50,
    "truncated": lambda content: content[: len(content) // 2 + 30],
    "checksum does not match": lambda content: content.replace(b"16 10 1", b"16 10 2"),
    "newer format 2": lambda content: content.replace(b"stab2-facets 1", b"stab2-facets 2"),
    "not for k = 4": lambda content: shipped(3),
    "not an integer": lambda content: resealed(content, "16 10 1", "16 10 x"),
    "wrong length": lambda content: resealed(content, "16 10 1", "16 10"),
    "too large": lambda content: resealed(content, "16 10 1", "16 10 " + "9" * 30),
    "not a facet": lambda content: resealed(content, "16 10 1", "16 10 2"),
}


@pytest.mark.parametrize("fault", DAMAGE)
@pytest.mark.parametrize("place", ["shipped", "own"])
def test_an_unsound_file_is_named_and_not_used(fault, place, folder, tmp_path, monkeypatch):
    if place == "shipped":
        monkeypatch.setattr(cache, "load", partial(cache.load, shipped_folder=tmp_path))
    path = (tmp_path if place == "shipped" else folder) / "facets-k4.txt"
    path.write_bytes(DAMAGE[fault](shipped(4)))
    with pytest.warns(stab2.Stab2Warning, match=fault) as caught:
        assert len(stab2.facet_table(4).b) == 56
    assert str(path) in str(caught[0].message)


def test_a_file_that_lacks_an_orbit_does_not_replace_the_shipped_one(folder):
    (folder / "facets-k4.txt").write_bytes(resealed(shipped(4), "16 10 1", "#"))
    with pytest.warns(stab2.Stab2Warning, match="differs"):
        assert stab2.facet_table(4).count == 56


@pytest.mark.filterwarnings("error")
def test_windows_line_ends_are_no_damage(folder):
    (folder / "facets-k4.txt").write_bytes(b"\xef\xbb\xbf" + shipped(4).replace(b"\n", b"\r\n"))
    assert stab2.facet_table(4).count == 56


@pytest.mark.parametrize("name", ["facets-k6.txt", "checkpoint-k6.txt"])
def test_a_newer_file_is_not_overwritten(name, folder):
    content = f"stab2-{name.split('-')[0]} 2\nfrom the future\n"
    (folder / name).write_text(content)
    with pytest.warns(stab2.Stab2Warning, match="newer format"):
        assert stab2.facet_table(6, recompute=True).count == 116764
    assert (folder / name).read_text() == content


def test_a_folder_that_cannot_be_written_is_no_failure(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("STAB2_CACHE_DIR", str(tmp_path / "file" / "below"))
    with pytest.warns(stab2.Stab2Warning, match="is not saved"):
        assert stab2.facet_table(6, recompute=True).count == 116764


def test_processes_can_share_the_folder(folder, stab2_command):
    command = [*stab2_command, "table", "--max-k", "6", "--recompute"]
    runs = [
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) for _ in "abc"
    ]
    outputs = [run.communicate() for run in runs]
    assert [run.returncode for run in runs] == [0, 0, 0]
    assert all(b"116764" in out and b"warning" not in err for out, err in outputs)
    assert (folder / "facets-k6.txt").read_bytes() == shipped(6)


@pytest.mark.slow
@pytest.mark.parametrize("delay", [0, 0.02, 0.05, 0.1])
def test_a_killed_run_resumes_and_ends_with_the_same_bytes(delay, folder, stab2_command):
    command = [*stab2_command, "facets", "6", "--recompute", "--orbits"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as run:
        while run.poll() is None and not (folder / "checkpoint-k6.txt").exists():
            time.sleep(0.001)
        time.sleep(delay)
        run.kill()
    again = subprocess.run(command, capture_output=True, check=True)
    assert b"warning" not in again.stderr
    assert [path.name for path in folder.glob("*.txt")] == ["facets-k6.txt"]
    assert (folder / "facets-k6.txt").read_bytes() == shipped(6)


def test_a_draft_that_a_killed_run_left_is_removed_later(folder):
    old = folder / ".stab2-1.part"
    recent = folder / ".stab2-2.part"
    old.touch()
    recent.touch()
    os.utime(old, (0, 0))
    stab2.facet_table(2, recompute=True)
    assert (old.exists(), recent.exists()) == (False, True)


def test_a_resumed_run_does_only_the_remaining_work():
    def interrupt_late(message):
        if "1 of them open" in message and "11 orbits" in message:
            raise KeyboardInterrupt

    second = []
    with pytest.raises(KeyboardInterrupt):
        stab2.facet_table(6, recompute=True, jobs=1, progress=interrupt_late)
    assert len(Checkpoint(6).load().facets) == 11
    table = stab2.facet_table(6, recompute=True, jobs=1, progress=second.append)
    assert table == stab2.facet_table(6)
    assert all("11 orbits, 1 of" in line or "11 orbits, 0 of" in line for line in second)


@pytest.mark.parametrize(
    "lines", [["k 5"], ["k 6", "facet xyz"], ["k 6", "facet"], ["k 6", "closed " + "f" * 40], None]
)
def test_a_damaged_checkpoint_is_named_and_not_used(lines, folder):
    content = storage.seal("stab2-checkpoint", 1, lines or ["k 6", "facet ff"])
    (folder / "checkpoint-k6.txt").write_bytes(content if lines else content[:-9])
    with pytest.warns(stab2.Stab2Warning, match="checkpoint-k6.txt is not used"):
        assert stab2.facet_table(6, recompute=True).count == 116764
