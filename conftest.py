"""What both the tests and the docstring examples need."""

from importlib.util import find_spec

import pytest

# The search for docstring examples imports every module, and this one needs the extra `mosek`.
collect_ignore = [] if find_spec("mosek") else ["tests/models/mosek_optimizer.py"]


@pytest.fixture(autouse=True)
def _own_cache_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("STAB2_CACHE_DIR", str(tmp_path / "stab2-cache"))
