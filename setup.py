"""Builds the Cython kernels. QKDCORE_CHECKED=1 adds bounds checks and the sanitizers."""

import multiprocessing
import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

checked = os.environ.get("QKDCORE_CHECKED") == "1"
compile_flags = [] if sys.platform == "win32" else ["-O3", "-g0", "-fno-math-errno"]
sanitizer_flags = []
if checked:
    compile_flags = ["-O1", "-g"]
    sanitizer_flags = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]

# Cython's support for memoryviews is most of a small kernel's code, so all kernels share one copy.
SHARED = "qkdcore._cython_runtime"

headers = [header.as_posix() for header in sorted(Path("qkdcore").rglob("*.h"))]
sources = {
    ".".join(source.with_suffix("").parts): source.as_posix()
    for source in sorted(Path("qkdcore").rglob("*.pyx"))
}
extensions = [
    Extension(
        name,
        [source],
        depends=headers,
        include_dirs=["qkdcore/_kernels/vector", "qkdcore/_link"],
        # Linking libm by name selects its current exp and log, not the slower wrappers.
        libraries=[] if sys.platform == "win32" else ["m"],
        extra_compile_args=compile_flags + sanitizer_flags,
        extra_link_args=sanitizer_flags,
    )
    for name, source in (sources | {SHARED: "qkdcore/_cython_runtime.c"}).items()
]

setup(
    ext_modules=cythonize(
        extensions,
        shared_utility_qualified_name=SHARED,
        build_dir="build/checked" if checked else "build/cython",
        # Workers that are not forked would run this script again.
        nthreads=os.cpu_count() if multiprocessing.get_start_method() == "fork" else 0,
        compiler_directives={
            "language_level": 3,
            "boundscheck": checked,
            "initializedcheck": checked,
            "wraparound": False,
            "cdivision": True,
            "cpow": True,
        },
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
