"""The record of the last run, by group, so that one group can be measured again alone."""

import json
import platform
import re
from dataclasses import asdict, dataclass
from importlib.metadata import version
from pathlib import Path

import tailfolio as tf

from .data import real
from .harness import Measurement
from .rows import GROUPS

FORMAT = 1
PEERS = (
    "numpy scipy daqp piqp highspy clarabel pyscipopt skfolio riskfolio-lib riskparityportfolio "
    "yand-mvsk arch"
)

Pair = tuple[Measurement, Measurement]  # at one thread and at two


@dataclass(frozen=True)
class Group:
    machine: str
    pairs: list[Pair]


Results = dict[str, Group]


def machine() -> str:
    details = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", details.read_text()) if details.exists() else None
    data = "simulated data" if real("dow28_prices") is None else "Dow data"
    return (
        f"{found[1] if found else platform.processor()}, {tf._core.ISA} build, Python "
        f"{platform.python_version()}, {data}; "
        + ", ".join(f"{name} {version(name)}" for name in PEERS.split())
    )


def update(path: Path, fresh: Results) -> Results:
    """Put the fresh groups into the record at `path`, and return the whole of it."""
    record = json.loads(path.read_text()) if path.exists() else {"format": FORMAT, "groups": {}}
    if record.get("format") != FORMAT:
        raise SystemExit(f"{path} is not of format {FORMAT}; delete it, and run every group")
    kept = {
        name: Group(
            group["machine"], [(Measurement(**a), Measurement(**b)) for a, b in group["pairs"]]
        )
        for name, group in record["groups"].items()
    }
    results = {name: group for name in GROUPS if (group := fresh.get(name, kept.get(name)))}
    record["groups"] = {name: asdict(group) for name, group in results.items()}
    path.write_text(json.dumps(record, indent=1) + "\n")
    return results
