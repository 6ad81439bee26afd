"""The JSON of dimod's binary quadratic models."""

import json
import re
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stab2.errors import FormatError, InputError, Stab2Warning
from stab2.formats.qubo.dimod_json import is_dimod_json, read_dimod_json
from tests.formats.qubo.programs import objectives, polynomial, samples, value_at

FIELDS = {
    "type": "BinaryQuadraticModel",
    "version": {"bqm_schema": "3.0.0"},
    "use_bytes": False,
    "num_variables": 2,
    "num_interactions": 1,
    "variable_labels": ["a", "b"],
    "variable_type": "BINARY",
    "offset": 1.5,
    "linear_biases": [0.1, -2],
    "quadratic_biases": [1e-20],
    "quadratic_head": [0],
    "quadratic_tail": [1],
}


def document(**changes):
    """Return JSON with each key in a line of its own, from line 2 on. None leaves a key out."""
    fields = {key: value for key, value in (FIELDS | changes).items() if value is not None}
    lines = [f'"{key}": {json.dumps(value)}' for key, value in fields.items()]
    return "{\n" + ",\n".join(lines) + "\n}"


@pytest.mark.parametrize("schema", ["2.0.0", "3.0.0"])
def test_decimals_are_taken_as_written(schema):
    found = read_dimod_json(document(version={"bqm_schema": schema}))
    assert polynomial(found.model) == {
        (): Fraction(3, 2),
        ("a",): Fraction(1, 10),
        ("b",): -2,
        ("a", "b"): Fraction(1, 10**20),
    }
    assert (found.stated_minimize, found.default_minimize) == (None, True)
    assert (found.format, found.has_names) == ("json", True)


LABELS = st.recursive(
    st.integers(-3, 20) | st.text(max_size=3) | st.just(0.5),
    lambda parts: st.tuples(parts, parts),
    max_leaves=3,
)


@given(objectives(LABELS), st.sampled_from(["BINARY", "SPIN"]), st.booleans())
def test_what_dimod_writes(objective, vartype, sort_keys):
    dimod = pytest.importorskip("dimod")
    bqm = dimod.BinaryQuadraticModel(*objective, vartype)
    text = json.dumps(bqm.to_serializable(), sort_keys=sort_keys)
    assert is_dimod_json(text)
    model = read_dimod_json(text).model
    assert set(model.labels) == set(bqm.variables)
    assert model.has_spins == (vartype == "SPIN")
    for sample in samples(model.labels, sorted(bqm.vartype.value)):
        assert value_at(model, sample) == bqm.energy(sample)


@pytest.mark.parametrize("vartype", ["BINARY", "SPIN"])
def test_the_square_of_a_variable_is_what_dimod_makes_of_it(vartype):
    dimod = pytest.importorskip("dimod")
    text = document(
        variable_type=vartype, linear_biases=[1, 2], quadratic_biases=[5], quadratic_tail=[0]
    )
    bqm = dimod.BinaryQuadraticModel.from_serializable(json.loads(text))
    model = read_dimod_json(text).model
    for sample in samples(model.labels, sorted(bqm.vartype.value)):
        assert value_at(model, sample) == bqm.energy(sample)


def test_every_truncation_is_refused():
    for length in range(len(document())):
        with pytest.raises(FormatError, match=r"line \d+: the JSON is truncated"):
            read_dimod_json(document()[:length])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (document(version={"bqm_schema": "1.0.0"}), "with a 'bqm_schema' of 2 or 3"),
        (document(type="SampleSet", version=None), "a 'SampleSet' has none"),
        (document(use_bytes=True), "line 4: 'use_bytes' is true"),
        (document(offset=None), "the key 'offset' is missing"),
        (document(num_variables=3), "line 5: 'num_variables' is '3', but"),
        (document(num_interactions=0), "line 6: 'num_interactions' is '0', but"),
        (document(variable_labels=[1, 1.0]), "the variables have the name 1 more than once"),
        (document(variable_labels=["a", {}]), "line 7: 'variable_labels' has a label that is not"),
        (document(variable_labels="ab"), "line 7: 'variable_labels' must be a list"),
        (document(variable_type="INTEGER"), "line 8: 'variable_type' must be"),
        (document(offset="1.5"), "line 9: 'offset' has '\"1.5\"' in place of a number"),
        (document(linear_biases=[1]), "line 10: 'linear_biases' has 1 entries"),
        (document(linear_biases=[1, float("nan")]), "line 10: 'linear_biases' has 'NaN'"),
        (document(linear_biases=[1, True]), "line 10: 'linear_biases' has 'true'"),
        (document().replace("1e-20", "1e999999999"), "line 11: '1e999999999' has an exponent"),
        (document(quadratic_head=[-1]), "line 12: 'quadratic_head' has '-1', which is no position"),
        (document(quadratic_tail=[2]), "line 13: 'quadratic_tail' has '2', which is no position"),
        (document().replace('"type"', '"offset"'), "the key 'offset' occurs more than once"),
        ("[1]", "is an object, and this is none"),
        ("[" * 100_000, "is nested too deeply"),
    ],
    ids=lambda text: text[-30:],
)
def test_refusals_name_the_cause(text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read_dimod_json(text)


def test_an_unknown_key_gets_a_warning():
    with pytest.warns(Stab2Warning, match="line 14: .* are ignored: 'constraints'"):
        read_dimod_json(document(constraints=[]))


@pytest.mark.parametrize("text", ["", "[[1, 2], [2, 1]]", "{{1, 2}, {2, 1}}", '{"Q": [[1]]}'])
def test_other_texts_are_not_taken_for_dimods_json(text):
    assert not is_dimod_json(text)
