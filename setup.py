"""Compile the Cython kernels, and ship facets_cache/ inside the package."""

import os
import platform
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

flags = []
if os.name != "nt":
    flags += ["-O3", "-g0"]
    if platform.machine().lower() in {"x86_64", "amd64"}:
        flags.append("-mpopcnt")

included = sorted(path.as_posix() for path in Path("stab2").rglob("*.[ch]"))
kernels = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [source.as_posix()],
        include_dirs=["."],
        depends=included,
        extra_compile_args=flags,
    )
    for source in sorted(Path("stab2").rglob("*.pyx"))
]

setup(
    packages=[*find_packages(include=["stab2", "stab2.*"]), "stab2.facets_cache"],
    package_dir={"stab2.facets_cache": "facets_cache"},
    package_data={
        "": ["*.pyi", "py.typed"],
        "stab2.facets_cache": ["*.txt", "*.txt.gz", "*.json"],
        "stab2.proofs.completeness": ["checker.c"],
    },
    include_package_data=False,
    ext_modules=cythonize(kernels, build_dir="build/cython", language_level=3),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
