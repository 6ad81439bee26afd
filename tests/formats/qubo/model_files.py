"""Reading a model from a text."""

import warnings

from stab2.formats.qubo.read import read_models


def read_with_warnings(path, format=None, *, spins=False):
    """Return the only model of a file, and the messages of the warnings."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        [file] = read_models(path, format, spins=spins)
    return file, [str(warning.message) for warning in caught]


def written(folder, content, name="q"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def coefficients(file):
    """Return the nonzero coefficient of each pair of labels."""
    labels = file.model.labels
    terms = file.model.entries.terms().without_zeros()
    return {(labels[i], labels[j]): value for (i, j), value in terms.items()}
