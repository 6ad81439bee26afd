import ast
from pathlib import Path

import stab2

PACKAGE = Path(__file__).parents[1] / "stab2"
LAYERS = {"hull": 1, "graphs": 1, "polytope": 2, "sdp": 3, "strategies": 3, "theory": 4}
LAYERS |= {"checker": 3, "formats": 4, "cli": 5, "__main__": 6}


def imported_parts(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("stab2."):
            yield node.module.split(".")[1]


def test_imports_point_one_way():
    upwards = [
        (path.relative_to(PACKAGE).as_posix(), target)
        for path in PACKAGE.rglob("*.py")
        if (own := path.relative_to(PACKAGE).with_suffix("").parts[0]) != "__init__"
        for target in imported_parts(path)
        if LAYERS.get(target, 0) > LAYERS.get(own, 0)
    ]
    assert upwards == []


def test_every_public_name_exists_and_every_function_has_an_example():
    for name in stab2.__all__:
        value = getattr(stab2, name)
        assert value.__doc__, name
        assert ">>>" in value.__doc__ or isinstance(value, type | type(stab2)), name
    assert set(stab2._HOMES) <= set(stab2.__all__)
