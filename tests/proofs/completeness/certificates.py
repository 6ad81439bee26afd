"""Certificates to try the checkers on, and a way to ask both checkers at once."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache
from itertools import combinations, permutations, product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import stab2
from stab2.hull.conversion.certificate import CertificateWriter
from stab2.hull.conversion.linear_symmetry import linear_symmetries
from stab2.hull.decomposition.cone import Cone
from stab2.hull.decomposition.journal import open_journal
from stab2.hull.decomposition.orbits import facet_orbits
from stab2.hull.decomposition.settings import DecompositionSettings
from stab2.polytope import symmetry
from stab2.polytope.tables.notation import TableNotation
from stab2.proofs.completeness.compiled import check_pieces
from stab2.proofs.completeness.reference import check_lines

DEFAULT_SETTINGS = DecompositionSettings()

# Each is full-dimensional. The last two need sets of two words, and of three.
POLYTOPES = {
    "cube": list(product((0, 1), repeat=4)),
    "cross": [tuple(sign * row) for row in np.eye(4, dtype=int) for sign in (1, -1)],
    "hypersimplex": [[i in chosen for i in range(5)] for chosen in combinations(range(6), 3)],
    "grid": list(product(range(3), repeat=3)),
    "permutahedron": [p[:-1] for p in permutations(range(5))],
    "triples": [[i in chosen for i in range(10)] for chosen in combinations(range(11), 3)],
}


def searched(opened, cone):
    with ThreadPoolExecutor(1) as pool, opened as known:
        facet_orbits(replace(cone, probes=known.recorder.probes), pool, 1, known)


@cache
def certificate(subject, limit, settings=DEFAULT_SETTINGS):
    """Return the lines for an order k or a polytope's name. A low limit on the rays makes the lemma
    do the work."""
    with TemporaryDirectory() as folder:
        path = Path(folder, "proof")
        if subject in POLYTOPES:
            points = np.insert(np.array(POLYTOPES[subject], dtype=np.int64), 0, 1, axis=1)
            group = linear_symmetries(points).chain()
            writer = CertificateWriter(path, points, np.eye(points.shape[1], dtype=np.int64))
            opened = writer.journal(points, group)
        else:
            points, group = symmetry.homogeneous_vertices(subject), symmetry.symmetry_group(subject)
            opened = open_journal(TableNotation(subject), path)
        searched(opened, Cone(points, group, limit=limit, settings=settings))
        return tuple(path.read_bytes().splitlines())


def as_text(lines):
    return b"".join(line + b"\n" for line in lines)


def outcome(check, *arguments, **options):
    """Return what a checker has proved, in a form that can be compared, or its refusal."""
    try:
        proved = check(*arguments, **options)
    except (stab2.VerificationError, stab2.FormatError, stab2.TooLargeError) as error:
        kinds = stab2.VerificationError, stab2.FormatError, stab2.TooLargeError
        return next(kind for kind in kinds if isinstance(error, kind)), str(error)
    arrays = proved.points, proved.symmetries, proved.inequalities
    return proved.k, proved.faces, *(array.tolist() for array in arrays)


def check_with_both(lines):
    """Return what a certificate proves, or raise the error. The two checkers must agree."""
    lines = list(lines)
    compiled = outcome(check_pieces, [as_text(lines)])
    assert compiled == outcome(check_lines, lines)
    return check_pieces([as_text(lines)])


def mutated(lines, random):
    """Return a certificate with one small change, such as a slip or a forger would make."""
    lines = list(lines)
    at = random.randrange(len(lines))
    words = lines[at].split()
    place = random.randrange(len(words))
    match random.randrange(9):
        case 0:
            del lines[at]
            return lines
        case 1:
            lines.insert(random.randrange(len(lines)), lines[at])
            return lines
        case 2:
            del words[place : place + random.choice([1, 2, 2, 4])]
        case 3:
            words[place] = random.choice(random.choice(lines).split())
        case 4:
            words[place] = b"%d" % random.choice([-1, 0, 1, 2, 3, 7, 64, 8193, 999_999_999])
        case 5:
            words.insert(place, random.choice([b";", b"-", b"0", b"+1", b"1e3", b"\0", b"\xff"]))
        case 6 if words[0] in (b"listed", b"inside", b"lemma"):
            words[1] = b"%x" % (int(words[1], 16) ^ 1 << random.randrange(4 * len(words[1]) + 2))
        case 7:
            words[0] = random.choice([b"facet", b"listed", b"inside", b"lemma", b"point", b"level"])
        case _:
            line = bytearray(lines[at])
            line[random.randrange(len(line))] = random.choice(b"0123456789abf;- \t\r\v")
            words = [bytes(line)]
    lines[at] = b" ".join(words)
    return lines
