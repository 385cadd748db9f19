"""Build the core with AddressSanitizer and UndefinedBehaviorSanitizer (GCC), and run the tests.

Arguments go to pytest. TAILFOLIO_ISA picks the build; the default is the baseline.
"""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
FOLDER = ROOT / "build" / "sanitize"


def runtime(name: str) -> str:
    compiler = os.environ.get("CXX", "g++")
    return subprocess.check_output([compiler, f"-print-file-name={name}"], text=True).strip()


if __name__ == "__main__":
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    settings = [
        f"build-dir={FOLDER / 'objects'}",
        "cmake.define.TAILFOLIO_SANITIZE=ON",
        f"cmake.define.TAILFOLIO_VARIANTS={os.environ.get('TAILFOLIO_ISA', 'baseline')}",
        "install.strip=false",
    ]
    install = ["pip", "install", "--quiet", "--no-build-isolation", "--no-deps", "--upgrade"]
    install += ["--target", str(FOLDER / "site"), *(f"--config-settings={s}" for s in settings)]
    subprocess.run([sys.executable, "-m", *install, ROOT], env=environment, check=True)
    environment |= {
        "PYTHONPATH": str(FOLDER / "site"),
        # Python is not linked against the C++ runtime, whose exceptions the sanitizer intercepts.
        "LD_PRELOAD": f"{runtime('libasan.so')} {runtime('libstdc++.so')}",
        "ASAN_OPTIONS": "detect_leaks=0",  # the interpreter itself never frees everything
    }
    tests = ["pytest", "-q", "--capture=sys", "-n", "auto", "--dist", "loadfile", *sys.argv[1:]]
    sys.exit(subprocess.run([sys.executable, "-m", *tests], cwd=ROOT, env=environment).returncode)
