"""Judging a model by brute force, and drawing random ones."""

from fractions import Fraction
from itertools import product

from hypothesis import strategies as st


def polynomial(model):
    """Return the coefficients that are not 0, by the sorted labels that they multiply."""
    terms = model.entries.terms().without_zeros()
    found = {(): model.offset} if model.offset else {}
    for pair, multiple in zip(terms.pairs.tolist(), terms.multiples, strict=True):
        found[tuple(sorted({model.labels[i] for i in pair}))] = multiple * terms.unit
    return found


def conflicts(model):
    """Return the pairs of labels that may not both be 1."""
    return {tuple(sorted(model.labels[i] for i in pair)) for pair in model.conflicts.tolist()}


def samples(labels, values=(0, 1)):
    """Return every assignment of the values to the labels."""
    points = product(values, repeat=len(labels))
    return [dict(zip(labels, point, strict=True)) for point in points]


def value_at(model, sample):
    """Return the exact value of the objective."""
    point = [sample[label] for label in model.labels]
    numbers = model.entries.values
    total = Fraction(0)
    for (i, j), multiple in zip(model.entries.places.tolist(), numbers.integers(), strict=True):
        total += multiple * (point[i] if i == j else point[i] * point[j])
    return model.offset + total * numbers.unit


def is_feasible(model, sample):
    return not any(sample[u] and sample[v] for u, v in conflicts(model))


#: Numbers that floats hold exactly, so that the libraries round nothing.
eighths = st.integers(-80, 80).map(lambda k: k / 8)


@st.composite
def objectives(draw, labels):
    """Draw linear terms, quadratic terms and an offset, as dimod takes them."""
    names = draw(st.lists(labels, min_size=2, max_size=5, unique=True))
    pairs = st.sampled_from([(u, v) for k, u in enumerate(names) for v in names[:k]])
    linear = {name: draw(eighths) for name in names}
    return linear, draw(st.dictionaries(pairs, eighths)), draw(eighths)
