"""Run every comparison at one and two threads, each in its own process, and report them."""

import argparse
import json
import os
import pkgutil
import subprocess
import sys
import tempfile
import warnings
from dataclasses import asdict
from importlib import import_module
from pathlib import Path

from . import harness, report, rows


def measure(only: str, output: Path) -> None:
    warnings.simplefilter("ignore")
    for module in pkgutil.iter_modules(rows.__path__):
        import_module(f"{rows.__name__}.{module.name}")
    results = []
    for row in harness.ROWS:
        if only in f"{row.__module__}.{row.__name__}":
            for comparison in row():
                print(report.line(comparison), file=sys.stderr)
                results.append(asdict(comparison))
    output.write_text(json.dumps(results, default=lambda value: value.item()))


def in_child(only: str, threads: int) -> list[harness.Comparison]:
    print(f"Threads: {threads}", file=sys.stderr)
    pools = ["OMP", "OPENBLAS", "MKL", "RAYON", "NUMBA"]
    environment = os.environ | {f"{pool}_NUM_THREADS": str(threads) for pool in pools}
    # These pin an older BLAS kernel, which would flatter us.
    for name in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"):
        environment.pop(name, None)
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder) / "results.json"
        command = [sys.executable, "-m", "bench", "--only", only, "--child", str(output)]
        subprocess.run(command, env=environment, check=True)
        return [harness.Comparison(**fields) for fields in json.loads(output.read_text())]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench", description=__doc__)
    parser.add_argument("--only", default="", help="run the rows whose name contains this")
    parser.add_argument("--write", type=Path, metavar="DOCS", help="update the table and the plot")
    parser.add_argument("--child", type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.child:
        measure(arguments.only, arguments.child)
        return
    pairs = list(zip(in_child(arguments.only, 1), in_child(arguments.only, 2), strict=True))
    print(report.tables(pairs))
    if arguments.write:
        report.write(pairs, arguments.write)
    if not all(comparison.agrees for pair in pairs for comparison in pair):
        sys.exit("some answers do not agree with the peer's")


if __name__ == "__main__":
    main()
