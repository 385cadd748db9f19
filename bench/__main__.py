"""Time the library against its peers at one and two threads, and check every answer."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import traceback
import warnings
from dataclasses import asdict
from importlib import import_module
from pathlib import Path

from . import harness, report, results
from .harness import Measurement
from .rows import GROUPS

Measured = dict[str, list[Measurement]]


def measure(chosen: list[str]) -> Measured:
    """Run groups, or single rows written GROUP.ROW. A group that raises is left out."""
    warnings.simplefilter("ignore")
    measured: Measured = {}
    for name in chosen:
        group, _, only = name.partition(".")
        try:
            module = import_module(f"bench.rows.{group}")
            for row in [getattr(module, only)] if only else module.ROWS:
                for measurement in row():
                    print(report.line(measurement), file=sys.stderr)
                    measured.setdefault(name, []).append(measurement)
        except Exception:
            traceback.print_exc()
            measured.pop(name, None)
    return measured


def in_child(chosen: list[str], threads: int) -> Measured:
    """Thread pools read their limits as they load, so each count needs a process."""
    print(f"Threads: {threads}", file=sys.stderr)
    pools = ["OMP", "OPENBLAS", "MKL", "RAYON", "NUMBA"]
    environment = os.environ | {f"{pool}_NUM_THREADS": str(threads) for pool in pools}
    # These pin an older BLAS kernel, which would flatter us.
    for name in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"):
        environment.pop(name, None)
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder) / "measured.json"
        command = [sys.executable, "-m", "bench", *chosen, "--child", str(output)]
        subprocess.run(command, env=environment, check=True)
        found = json.loads(output.read_text())
    return {name: [Measurement(**fields) for fields in rows] for name, rows in found.items()}


def faults(chosen: list[str], fresh: results.Results) -> list[str]:
    pairs = report.all_pairs(fresh)
    return [
        *(f"Did not finish: {name}" for name in chosen if name not in fresh),
        *(f"Failed its check: {report.line(m)}" for pair in pairs for m in pair if not m.passed),
        *(
            f"Lost, and its Peer gives no cause: {report.line(pair[0])}"
            for pair in filter(report.lost, pairs)
            if not pair[0].cause
        ),
    ]


def write(fresh: results.Results, docs: Path) -> None:
    whole = results.update(docs / "benchmarks.json", fresh)
    report.fill(docs / "benchmarks.md", report.manual(whole))
    report.plot(whole, docs / "images" / "benchmarks.png")
    if (readme := docs.parent / "README.md").exists():
        report.fill(readme, report.headlines(whole))


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m bench", description=__doc__)
    choices = f"any of {', '.join(GROUPS)}, or one row as GROUP.ROW; all by default"
    parser.add_argument("groups", nargs="*", default=list(GROUPS), metavar="GROUP", help=choices)
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--write", type=Path, metavar="DOCS", help="update the tables and picture")
    mode.add_argument("--quick", action="store_true", help="check the answers; times are rough")
    mode.add_argument("--child", type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    for name in arguments.groups:
        if (name if arguments.write else name.partition(".")[0]) not in GROUPS:
            parser.error(f"{name!r} is not a whole group; choose from {', '.join(GROUPS)}")
    return arguments


def main() -> None:
    arguments = parse()
    chosen = arguments.groups
    if arguments.child:
        found = {name: [asdict(m) for m in rows] for name, rows in measure(chosen).items()}
        arguments.child.write_text(json.dumps(found))
        return
    if arguments.quick:
        harness.ROUNDS, harness.SECONDS_A_ROUND = 1, 0.02
        one = two = measure(chosen)
    else:
        one, two = in_child(chosen, 1), in_child(chosen, 2)
    fresh = {
        name: results.Group(results.machine(), list(zip(one[name], two[name], strict=True)))
        for name in chosen
        if name in one and name in two
    }
    if arguments.write and fresh:
        write(fresh, arguments.write)
    sys.exit("\n".join(faults(chosen, fresh)) or None)


if __name__ == "__main__":
    main()
