"""Peak memory of a statement, measured in a process of its own (Linux)."""

import os
import subprocess
import sys

_SCRIPT = """
import re, tailfolio as tf
from bench.data import simulated
def kibibytes(field):
    return int(re.search(field + r":\\s*(\\d+)", open("/proc/self/status").read())[1])
{setup}
open("/proc/self/clear_refs", "w").write("5")
before = kibibytes("VmRSS")
{statement}
print(1024 * (kibibytes("VmHWM") - before), 1024 * kibibytes("VmHWM"))
"""


def peak_bytes(setup: str, statement: str) -> tuple[int, int]:
    """The rise in resident memory during `statement`, and the whole process's peak then."""
    script = _SCRIPT.format(setup=setup, statement=statement)
    # Freed arrays must go back to the system, or a small run would hide in the set-up's leavings.
    environment = os.environ | {"MALLOC_MMAP_THRESHOLD_": "65536"}
    result = subprocess.run(
        [sys.executable, "-c", script], env=environment, capture_output=True, check=True
    )
    rise, total = map(int, result.stdout.split())
    return rise, total
