import subprocess
import time

import pytest

import stab2
from stab2.hull.decomposition.journal import open_journal
from stab2.polytope.tables.notation import TableNotation


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    path = tmp_path_factory.mktemp("journal") / "k6.txt"
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("STAB2_CACHE_DIR", str(path.parent))
        stab2.facet_table(6, certificate=path)
    return path.read_bytes()


@pytest.mark.slow
def test_a_draft_that_is_cut_off_anywhere_is_continued(whole, tmp_path):
    path = tmp_path / "k6.txt"
    draft = tmp_path / "k6.txt.part"
    ends = [at + 1 for at, byte in enumerate(whole) if byte == ord("\n")]
    for length in (0, 7, *ends[1::4], *(end - 3 for end in ends[2::9]), len(whole)):
        draft.write_bytes(whole[:length])
        assert stab2.facet_table(6, certificate=path, engine="integer") == stab2.facet_table(6)
        assert path.read_bytes().startswith(whole[: whole.rfind(b"\n", 0, length) + 1])
        assert stab2.check_completeness(path).table.count == 116764
        assert not draft.exists()


def test_a_time_limit_leaves_a_draft_and_the_earlier_file(tmp_path):
    path = tmp_path / "k6.txt.gz"
    path.write_text("earlier")
    assert not stab2.facet_table(6, certificate=path, time_limit=1e-9, jobs=1).complete
    assert path.read_text() == "earlier"
    with pytest.raises(stab2.VerificationError, match=r"\d of \d+ orbits are open"):
        stab2.check_completeness(f"{path}.part")
    assert stab2.facet_table(6, certificate=path).complete
    assert path.read_bytes().startswith(b"\x1f\x8b")
    assert stab2.check_completeness(path).table.k == 6


@pytest.mark.slow
def test_a_killed_run_resumes_and_its_proof_holds(tmp_path, stab2_command):
    path = tmp_path / "k7.txt"
    draft = tmp_path / "k7.txt.part"
    command = [*stab2_command, "facets", "7", "--certificate", path]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as run:
        while run.poll() is None and not (draft.exists() and draft.stat().st_size > 2**20):
            time.sleep(0.01)
        run.kill()
    begun = draft.read_bytes()[: 2**20]
    subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
    assert path.read_bytes().startswith(begun)
    assert stab2.check_completeness(path, jobs=2).table.count == 217_093_472


@pytest.mark.parametrize(
    ("content", "fault"),
    [
        (b"my notes\n", "no draft of a proof for k = 4"),
        (b"stab2-completeness 1\nk 5\n", "no draft of a proof for k = 4"),
        (b"stab2-completeness 1\nk 4\nfacet 1 2 3\n", "damaged"),
        (b"stab2-completeness 1\nk 4\nlisted xyz 0 0\n", "damaged"),
    ],
)
def test_another_file_in_the_drafts_place_is_left_alone(content, fault, tmp_path):
    (tmp_path / "k4.part").write_bytes(content)
    with pytest.raises(stab2.FormatError, match=fault):
        stab2.facet_table(4, certificate=tmp_path / "k4")
    assert (tmp_path / "k4.part").read_bytes() == content


def test_two_runs_do_not_write_one_draft(tmp_path):
    pytest.importorskip("fcntl")
    with (
        open_journal(TableNotation(4), tmp_path / "k4"),
        pytest.raises(stab2.InputError, match="another run"),
    ):
        stab2.facet_table(4, certificate=tmp_path / "k4")
