"""The fast reader of large matrices gives what the general one gives, or leaves the file to it."""

import io
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.io import mmwrite, savemat

from stab2.errors import Stab2Error
from stab2.formats.matrices import read, regular
from stab2.formats.settings import ReaderSettings
from stab2.formats.text import reading

RANDOM = np.random.default_rng(0)
WHOLE = RANDOM.integers(-20, 21, (6, 6)) * RANDOM.integers(0, 2, (6, 6))
REAL = RANDOM.normal(size=(6, 6)) * 10.0 ** RANDOM.integers(-5, 5, (6, 6))


def written(write, matrix, **options):
    stream = io.BytesIO()
    write(stream, matrix, **options)
    return stream.getvalue()


FILES = {
    "integers": written(np.savetxt, WHOLE, fmt="%d"),
    "19 digits": written(np.savetxt, REAL, header="Q"),
    "csv": written(np.savetxt, REAL, fmt="%+.4f", delimiter=",", newline="\r\n"),
    "tabs": written(np.savetxt, REAL, fmt="%g", delimiter="\t"),
    "coordinate": written(mmwrite, sparse.coo_array(WHOLE)),
    "symmetric": written(mmwrite, sparse.coo_array(REAL + REAL.T), symmetry="symmetric"),
    "array": written(mmwrite, REAL),
    "symmetric array": written(mmwrite, WHOLE + WHOLE.T, symmetry="symmetric"),
}


def fast_terms(content):
    scan_small_tables = ReaderSettings(fewest_scanned_numbers=10)
    entries = regular.regular_entries(content, read.MAX_ORDER, scan_small_tables)
    return None if entries is None else (entries.n, dict(entries.terms().without_zeros()))


def general_terms(content):
    """Return what the general readers find. They get these files, which are small."""
    with TemporaryDirectory() as folder, warnings.catch_warnings(action="error"):
        path = Path(folder) / "matrix"
        path.write_bytes(content)
        with reading(path):
            entries, _ = read.parse_named_entries(path.read_bytes())
    return entries.n, dict(entries.terms().without_zeros())


@pytest.mark.parametrize("content", FILES.values(), ids=FILES)
def test_what_programs_write_is_read_fast(content):
    assert fast_terms(content) == general_terms(content)


@settings(max_examples=400)
@given(st.sampled_from(list(FILES.values())), st.data())
def test_a_damaged_file_is_not_read_differently(content, data):
    at = data.draw(st.integers(0, len(content)))
    inserted = data.draw(st.text("0123456789+-.,eE \t\r\n#%/x\0", max_size=2)).encode()
    content = content[:at] + inserted + content[at + data.draw(st.integers(0, 3)) :]
    try:
        found = fast_terms(content)
    except Stab2Error as refusal:
        with pytest.raises(type(refusal)):
            general_terms(content)
        return
    assert found is None or found == general_terms(content)


def test_a_large_file_takes_the_fast_way(tmp_path, monkeypatch):
    np.savetxt(tmp_path / "q.txt", np.eye(100), fmt="%d")
    monkeypatch.setattr(read, "split_rows", lambda _: pytest.fail("it is read word by word"))
    entries, _ = read.parse_named_entries((tmp_path / "q.txt").read_bytes())
    assert len(entries.terms().without_zeros()) == 100


@pytest.mark.parametrize("count", [3, 50_000])
@pytest.mark.parametrize("write", [mmwrite, lambda file, Q: savemat(file, {"Q": Q})])
def test_a_sparse_matrix_may_be_too_large_for_a_dense_one(write, count):
    n = 60_000
    rows = np.arange(count)
    Q = sparse.coo_array((rows + 1.0, (rows, n - 1 - rows)), shape=(n, n))
    entries, _ = read.parse_named_entries(written(write, Q))
    assert entries.n == n
    assert entries.terms().total() == count * (count + 1) // 2
