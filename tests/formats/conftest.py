import pytest

from tests.formats.reading import load_graph


@pytest.fixture
def load(tmp_path):
    def run(content, format=None, name="g"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return load_graph(tmp_path / name, format)

    return run
