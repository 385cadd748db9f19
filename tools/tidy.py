"""Run clang-tidy on all the C++, through the unity files of a finished build."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).parents[1]


def tidy(build: Path, unit: Path) -> int:
    program = Path(sys.executable).with_name("clang-tidy")
    options = [f"--config-file={ROOT / '.clang-tidy'}", "--quiet"]
    # Clang borrows GCC's omp.h, less one attribute that it cannot parse.
    headers = subprocess.check_output(["gcc", "-print-file-name=include"], text=True).strip()
    options += [f"--extra-arg=-idirafter{headers}", "--extra-arg=-D__malloc__(...)="]
    return subprocess.run([program, "-p", build, *options, unit], check=False).returncode


if __name__ == "__main__":
    build = Path(sys.argv[1]).resolve()
    units = sorted(build.glob("CMakeFiles/*_baseline.dir/Unity/*.cxx"))
    if not units:
        sys.exit(f"no unity files in {build}; build first")
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        codes = list(
            pool.map(lambda unit: tidy(build, unit), [*units, ROOT / "cpp/bindings/cpu.cpp"])
        )
    sys.exit(any(codes))
