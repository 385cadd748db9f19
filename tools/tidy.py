"""Run clang-tidy on all the C++, through the unity files of a finished build."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).parents[1]


def tidy(build: Path, unit: Path) -> int:
    program = Path(sys.executable).with_name("clang-tidy")
    # Without OpenMP's header, which belongs to GCC, Clang checks the single-threaded branches.
    options = [f"--config-file={ROOT / '.clang-tidy'}", "--extra-arg=-fno-openmp", "--quiet"]
    return subprocess.run([program, "-p", build, *options, unit], check=False).returncode


if __name__ == "__main__":
    build = Path(sys.argv[1]).resolve()
    units = sorted(build.glob("CMakeFiles/*baseline*.dir/Unity/*.cxx"))
    if not units:
        sys.exit(f"no unity files in {build}; build first")
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        codes = list(
            pool.map(lambda unit: tidy(build, unit), [*units, ROOT / "cpp/bindings/cpu.cpp"])
        )
    sys.exit(any(codes))
