"""Compiles each module that has a .pxd beside it. Without a C compiler they run interpreted."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

DIRECTIVES = {
    "language_level": 3,
    # C types come from the .pxd and from inference; the annotations are for mypy.
    "annotation_typing": False,
    "infer_types": True,
    "boundscheck": False,
    "wraparound": False,
    "initializedcheck": False,
    # C and Python divide negative numbers differently, so compiled code never does.
    "cdivision": True,
}

headers = [] if os.environ.get("MCRSIM_NO_COMPILE") else sorted(Path("mcrsim").rglob("*.pxd"))
extensions = cythonize(
    [
        Extension(
            ".".join(header.with_suffix("").parts),
            [str(header.with_suffix(".py"))],
            extra_compile_args=[
                "-O2",
                "-g0",
                "-finline-limit=3000",
                "--param=large-function-growth=5000",
                "--param=inline-unit-growth=1000",
            ]
            if os.name == "posix"
            else [],
        )
        for header in headers
    ],
    build_dir="build/c",
    compiler_directives=DIRECTIVES,
)
for extension in extensions:
    extension.optional = True

setup(ext_modules=extensions, options={"build_ext": {"parallel": os.cpu_count()}})
