"""The core from import to exit, each time in a process of its own."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import tailfolio as tf
from tailfolio._core._host import thread_cap

needs_linux_threads = pytest.mark.skipif(
    sys.platform != "linux" or not tf._core.runtime.OPENMP, reason="needs Linux and OpenMP"
)


def run_python(code, **environment):
    """The limit only turns a hang into a failure."""
    command, environment = [sys.executable, "-c", code], os.environ | environment
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=300)


def test_the_instruction_set_can_be_chosen_and_is_shown():
    isa = tf._core.AVAILABLE[-1]
    shown = run_python("import tailfolio; tailfolio.show_config()", TAILFOLIO_ISA=isa)
    assert f"instruction set: {isa}" in shown.stdout
    assert "unset TAILFOLIO_ISA" in run_python("import tailfolio", TAILFOLIO_ISA="mmx").stderr


@pytest.mark.parametrize(
    ("built", "message"),
    [
        (["avx512"], "built for avx512 only, and this processor runs only avx2 and baseline"),
        ([], "has not been built"),
    ],
)
def test_a_core_that_cannot_run_here_says_so(tmp_path, built, message):
    loader = tmp_path / "loader"
    shutil.copytree(Path(tf._core.__file__).parent, loader, ignore=shutil.ignore_patterns("*.so"))
    (loader / "_cpu.py").write_text("def supported(): return 'avx2 baseline'")
    for variant in built:
        (loader / f"_{variant}.py").write_text("raise SystemExit('illegal instruction')")
    assert message in run_python("import loader", PYTHONPATH=str(tmp_path)).stderr


def test_importing_loads_nothing_heavy():
    code = "import sys, tailfolio; print({'pandas', 'scipy', 'sklearn'} & set(sys.modules))"
    assert run_python(code).stdout.strip() == "set()"


EXIT_DURING_A_CALL = """
import sys, threading, time
import numpy as np
from tailfolio import _core

rows = np.random.default_rng(0).normal(size=({rows}, {assets}))
law, started = _core.distributions.Empirical(rows), threading.Event()
packed = np.empty({assets} * ({assets} + 1) * ({assets} + 2) * ({assets} + 3) // 24)

def serve():
    while True:
        started.set()
        law.fill_comoments(4, packed)

class SlowShutdown:  # gives the thread every chance to ask for the GIL
    def __del__(self, sleep=time.sleep):
        sleep(0.3)

threading.Thread(target=serve, daemon=True).start()
started.wait()
sys.modules["slow"] = SlowShutdown()
"""


@pytest.mark.parametrize("threads", ["1", "2"])
@pytest.mark.parametrize(("rows", "assets"), [(500, 10), (20_000, 100)], ids=["returns", "polls"])
def test_python_exits_cleanly_with_a_daemon_thread_in_the_core(rows, assets, threads):
    code = EXIT_DURING_A_CALL.format(rows=rows, assets=assets)
    result = run_python(code, OMP_NUM_THREADS=threads)
    assert (result.returncode, result.stderr) == (0, "")


IMPORT_AFTER_A_FORK = """
import ctypes, os, signal

if {parent_uses_openmp}:  # what a compiler makes of an empty parallel region
    body = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(lambda data: None)
    ctypes.CDLL("libgomp.so.1").GOMP_parallel(body, None, 2, 0)
if os.fork() == 0:
    signal.alarm(120)
    import numpy as np
    from tailfolio import _core

    law = _core.distributions.Empirical(np.random.default_rng(0).normal(size=(2000, 40)))
    law.fill_comoments(4, np.empty(123_410))
    print(_core.runtime.thread_count())
else:
    os.wait()
"""


@needs_linux_threads
@pytest.mark.parametrize(("parent_uses_openmp", "threads"), [(True, "1"), (False, "2")])
def test_a_first_import_after_a_fork_does_not_hang(parent_uses_openmp, threads):
    code = IMPORT_AFTER_A_FORK.format(parent_uses_openmp=parent_uses_openmp)
    result = run_python(code, OMP_NUM_THREADS="2")
    assert result.stdout.strip() == threads, result.stderr


def container(folder, cgroup, system, root, files):
    """Lays out what Linux shows a process in a control group. Returns its /proc/self."""
    mounts = f"24 1 8:1 / / rw - ext4 /dev/sda1 rw\n30 24 0:26 {root} {folder}/sys ro - {system}\n"
    files = {f"sys/{name}": text for name, text in files.items()}
    for name, text in (files | {"self/cgroup": cgroup, "self/mountinfo": mounts}).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(f"{text}\n")
    return folder / "self"


V1, V2 = "cgroup cgroup rw,cpu,cpuacct", "cgroup2 cgroup2 rw"
V1_PERIOD = {"cpu.cfs_period_us": 100000}


@pytest.mark.parametrize(
    ("cgroup", "system", "root", "files", "cap"),
    [
        ("0::/", V2, "/", {"cpu.max": "400000 100000"}, 4),
        ("0::/", V2, "/", {"cpu.max": "150000 100000"}, 2),
        ("0::/", V2, "/", {"cpu.max": "10000 100000"}, 1),
        ("0::/", V2, "/", {"cpu.max": "max 100000"}, None),
        ("0::/pod/app", V2, "/", {"pod/cpu.max": "3000 1000", "pod/app/cpu.max": "8000 1000"}, 3),
        ("3:cpu,cpuacct:/c/1\n2:cpuset:/", V1, "/c/1", V1_PERIOD | {"cpu.cfs_quota_us": 200000}, 2),
        ("3:cpu,cpuacct:/", V1, "/", V1_PERIOD | {"cpu.cfs_quota_us": -1}, None),
        ("", V2, "/", {}, None),
    ],
)
def test_a_cpu_quota_caps_the_threads(tmp_path, monkeypatch, cgroup, system, root, files, cap):
    process = container(tmp_path, cgroup, system, root, files)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    assert thread_cap(process) == cap
    monkeypatch.setenv("OMP_NUM_THREADS", "6")
    assert thread_cap(process) is None


@needs_linux_threads
def test_the_core_starts_no_more_threads_than_its_cap():
    code = """
import os
import numpy as np
from tailfolio import _core

_core.runtime.cap_threads(2)
law = _core.distributions.Empirical(np.random.default_rng(0).normal(size=(2000, 40)))
law.fill_comoments(4, np.empty(123_410))
print(_core.runtime.thread_count(), len(os.listdir("/proc/self/task")))
"""
    assert run_python(code, OMP_NUM_THREADS="8", OPENBLAS_NUM_THREADS="1").stdout == "2 2\n"
