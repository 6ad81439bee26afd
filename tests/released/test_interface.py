"""Whatever a release offered is still there. Additions are free, if they are optional."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.released.surface import surface

RELEASES = sorted(Path(__file__).parent.glob("*.json"))


def breaks(released, today):
    for subject, items in released.items():
        now = today.get(subject, [])
        # What was required may gain a default: every old call still gives it.
        kept = {*now, *(item.partition("=")[0] for item in now)}
        yield from (f"{subject}: {item} is gone" for item in items if item not in kept)
        if subject.startswith(("parameters", "flags")):
            yield from (
                f"{subject}: {i} is required" for i in now if "=" not in i and i not in items
            )


@pytest.fixture(scope="module")
def current():
    return surface()


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_a_program_written_for_a_release_keeps_working(release, current):
    assert list(breaks(json.loads(release.read_text("utf-8")), current)) == []


@pytest.mark.parametrize(
    ("today", "is_break"),
    [
        (["0:graph", "1:level=2", "nodelist=None"], False),
        (["0:graph", "1:nodelist=None", "2:level=2"], True),
        (["0:graph", "1:level=3"], True),
        (["0:graph=None", "1:level=2"], False),
        (["0:graph", "1:level"], True),
        (["0:graph", "1:level=2", "nodelist"], True),
    ],
)
def test_what_counts_as_a_break(today, is_break):
    released = {"parameters of f": ["0:graph", "1:level=2"]}
    assert any(breaks(released, {"parameters of f": today})) == is_break


def test_the_addresses_that_tracebacks_and_the_manual_showed_need_no_import():
    code = "import stab2; stab2.errors.FormatError; stab2.check_certificate"
    code += "; stab2.formats.certificate.write_certificate"
    subprocess.run([sys.executable, "-c", code], check=True)
