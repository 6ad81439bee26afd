"""What both the tests and the docstring examples need."""

import pytest


@pytest.fixture(autouse=True)
def _own_cache_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("STAB2_CACHE_DIR", str(tmp_path / "stab2-cache"))
