"""Builds every `.pyx` in annoadapt/_core. ANNOADAPT_CHECKED=1 turns bounds checks on."""

import gc
import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

CORE = Path("annoadapt/_core")
SHARED = "annoadapt._core._shared"
SHORT_LOOPS = ("char.splitter", "char.text")  # a few instructions a character, so unrolling pays
# Mostly calls into Python, which gain nothing from the optimisations that double the time to compile.
GLUE = (
    *("_shared", "char.classes", "char.outside", "char.trie", "char.wrappers", "text.token_pool"),
    *("dep.attributes", "dep.graph", "dep.words"),
)
CHECKED = os.environ.get("ANNOADAPT_CHECKED") == "1"


class PortableBuild(build_ext):
    def finalize_options(self) -> None:
        super().finalize_options()
        self.parallel = self.parallel or os.cpu_count()

    def build_extensions(self) -> None:
        for extension in self.extensions:
            level = "-O1" if CHECKED or extension.name.endswith(GLUE) else "-O3"
            # No fused multiply-add: a model must give the same scores on every processor.
            flags = [level, "-g" if CHECKED else "-g0", "-ffp-contract=off"]
            flags += ["-funroll-loops"] * extension.name.endswith(SHORT_LOOPS)
            extension.extra_compile_args = ["/O2"] if self.compiler.compiler_type == "msvc" else flags
        super().build_extensions()


extensions = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [source.as_posix()],
        include_dirs=[CORE.as_posix()],
        depends=[header.as_posix() for header in sorted(CORE.rglob("*.h"))],
    )
    for source in sorted(CORE.rglob("*.pyx"))
]
# Cython's memoryview support is compiled once, here, and not into every module.
extensions.append(Extension(SHARED, [f"{CORE.as_posix()}/_shared.c"]))

gc.set_threshold(200_000)  # Cython makes millions of objects that live on

setup(
    cmdclass={"build_ext": PortableBuild},
    ext_modules=cythonize(
        extensions,
        build_dir="build/checked" if CHECKED else "build/cython",
        nthreads=(os.cpu_count() or 1)
        if sys.platform == "linux" and sys.version_info < (3, 14)
        else 0,  # fork
        shared_utility_qualified_name=SHARED,
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
            "binding": False,  # the stubs have the signatures, and this spares a sixth of the C
        },
    ),
)
