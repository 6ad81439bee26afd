"""What both the tests and the docstring examples need."""

from importlib.util import find_spec

import pytest

# The search for docstring examples imports every module, and each of these needs an extra.
_MODULES_BY_EXTRA = {"mosek": "tests/models/mosek_optimizer.py", "dimod": "stab2/samplers.py"}
collect_ignore = [path for extra, path in _MODULES_BY_EXTRA.items() if not find_spec(extra)]


@pytest.fixture(autouse=True)
def _own_cache_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("STAB2_CACHE_DIR", str(tmp_path / "stab2-cache"))
