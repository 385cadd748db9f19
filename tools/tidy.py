"""Run clang-tidy on every unit of a configured build folder. Nothing needs to be compiled."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).parents[1]


def tidy(build: Path, unit: str) -> int:
    program = Path(sys.executable).with_name("clang-tidy")
    options = [f"--config-file={ROOT / '.clang-tidy'}", "--quiet"]
    # Clang borrows GCC's omp.h, less one attribute that it cannot parse, and GCC's options.
    headers = subprocess.check_output(["gcc", "-print-file-name=include"], text=True).strip()
    flags = [f"-idirafter{headers}", "-D__malloc__(...)=", "-Qunused-arguments"]
    options += [f"--extra-arg={flag}" for flag in flags]
    return subprocess.run([program, "-p", build, *options, unit], check=False).returncode


if __name__ == "__main__":
    build, jobs = Path(sys.argv[1]).resolve(), int(sys.argv[2])
    units = [entry["file"] for entry in json.loads((build / "compile_commands.json").read_text())]
    with ThreadPoolExecutor(jobs) as pool:
        sys.exit(any(list(pool.map(lambda unit: tidy(build, unit), units))))
