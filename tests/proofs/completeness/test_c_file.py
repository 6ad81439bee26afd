"""checker.c as a referee would use it: built alone, and run on standard input."""

import os
import re
import subprocess
from pathlib import Path
from random import Random

import pytest

import stab2
from stab2.proofs.completeness import compiled
from stab2.proofs.completeness._compiled import Share
from stab2.proofs.completeness.compiled import check_pieces
from tests.proofs.completeness.certificates import (
    POLYTOPES,
    as_text,
    certificate,
    mutated,
    outcome,
)

SOURCE = Path(compiled.__file__).with_name("checker.c")
STANDARD_HEADERS = [
    "immintrin",
    "setjmp",
    "stdarg",
    "stddef",
    "stdint",
    "stdio",
    "stdlib",
    "string",
]
STRICT = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror"]
SANITIZERS = ["-O1", "-g", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
STATUSES = {stab2.VerificationError: 1, stab2.FormatError: 2, stab2.TooLargeError: 2}


@pytest.fixture
def build(program, tmp_path):
    def built(*flags):
        subprocess.run([program("cc"), *flags, "-o", tmp_path / "checker", SOURCE], check=True)

        def run(text, *options):
            # A sanitizer's finding must not look like a false proof.
            settings = {"ASAN_OPTIONS": "exitcode=99", "UBSAN_OPTIONS": "exitcode=99"}
            command = [tmp_path / "checker", *options]
            return subprocess.run(
                command, input=text, capture_output=True, env=os.environ | settings
            )

        return run

    return built


def test_it_includes_only_the_c_library_and_has_no_floating_point():
    source = SOURCE.read_text("utf-8")
    assert set(re.findall(r"#include <(.*)\.h>", source)) <= set(STANDARD_HEADERS)
    assert '#include "' not in source
    assert not re.search(r"\b(float|double)\b", re.sub(r"/\*.*?\*/", "", source, flags=re.DOTALL))


def test_it_builds_alone_and_its_exit_status_is_the_verdict(build):
    run = build(*STRICT)
    lines = list(certificate(5, 30))
    valid = run(as_text(lines))
    assert valid.returncode == 0 and valid.stdout.startswith(b"valid: every facet")
    assert run(as_text(lines).rstrip(), "--plain").stdout == valid.stdout
    assert run(as_text(certificate("cube", 1))).returncode == 0

    unfinished = run(as_text(lines[:-1]))
    assert (unfinished.returncode, unfinished.stdout) == (1, b"")
    assert b"no record closes the polytope" in unfinished.stderr
    assert run(b"").returncode == run(b"{}").returncode == 2
    for options in (["--share"], ["--share", "2/2"], ["--after", "x"], ["file"]):
        assert run(as_text(lines), *options).stderr.startswith(b"usage")

    at = next(at for at, line in enumerate(lines) if line.startswith(b"listed"))
    lines[at] = lines[at].rsplit(maxsplit=2)[0]
    assert run(as_text(lines)).stderr.startswith(b"line %d: 1 of the face's facets" % (at + 1))
    statuses = [run(as_text(lines), "--share", f"{i}/3").returncode for i in range(3)]
    assert statuses == [int(i == (at + 1) % 3) for i in range(3)]
    assert run(as_text(lines), "--after", str(at)).returncode == 1
    resumed = run(as_text(lines), "--after", str(at + 1))
    assert resumed.returncode == 0 and resumed.stdout.startswith(b"valid if")


@pytest.mark.slow
def test_changed_and_random_input_under_the_sanitizers(build):
    run = build(*SANITIZERS)
    random = Random(0)
    seeds = [
        certificate(4, 1),
        certificate(5, 30),
        certificate("cube", 1),
        certificate("triples", 9),
    ]
    seen = set()
    for trial in range(600):
        lines = random.choice(seeds)
        text = bytearray(as_text(mutated(lines, random)))
        if trial % 3 == 0:
            start = random.randrange(len(text))
            text[start : start + random.choice([0, 1, 8, len(text)])] = random.randbytes(trial % 5)
        finished = run(bytes(text), *["--plain"] * (trial % 2))
        expected = STATUSES.get(outcome(check_pieces, [bytes(text)])[0], 0)
        assert finished.returncode == expected, finished.stderr.decode(errors="replace")
        seen.add(expected)
    assert seen == {0, 1, 2}


@pytest.mark.parametrize(
    ("subject", "limit"), [(6, 90), (7, 1600), *((name, 9) for name in POLYTOPES)]
)
def test_the_vector_kernel_and_its_plain_twin_agree(subject, limit, monkeypatch):
    assert not Share(0, 1, 0, plain_only=True).uses_vectors()
    if not Share(0, 1, 0, plain_only=False).uses_vectors():
        pytest.skip("this processor lacks AVX-512, so only the plain kernel runs")
    lines = certificate(subject, limit)
    random = Random(limit)
    changes = 0 if subject == 7 else 20
    for variant in [lines, *(mutated(lines, random) for _ in range(changes))]:
        outcomes = []
        for plain_only in "01":
            monkeypatch.setenv("STAB2_PLAIN_KERNELS", plain_only)
            outcomes.append(outcome(check_pieces, [as_text(variant)]))
        assert outcomes[0] == outcomes[1]
        assert variant is not lines or outcomes[0][0] not in STATUSES
