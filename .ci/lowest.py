"""Print pip constraints that hold each declared dependency at its lowest version."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())
dependencies = project["project"]["dependencies"]
dask = project["project"]["optional-dependencies"]["dask"]
for requirement in project["build-system"]["requires"] + dependencies + dask:
    bounded = re.match(r"([\w-]+)(?:\[.*\])?>=([\w.]+)", requirement)
    if bounded is None:
        raise SystemExit(f"{requirement} has no lowest version")
    print(f"{bounded[1]}=={bounded[2]}")
