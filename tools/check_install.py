"""Install from the sdist's wheel and from git, each in a clean environment, and run the demo.

Arguments go to both builds, such as -Ccmake.define.TAILFOLIO_VARIANTS=avx2.
"""

import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def run_demo(folder: Path, *requirement: str) -> None:
    venv.create(folder, with_pip=True)
    subprocess.run([folder / "bin/pip", "install", "--quiet", *requirement], check=True)
    subprocess.run([folder / "bin/tailfolio", "backtest"], cwd=folder, check=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        # Without --wheel or --sdist, this makes the sdist and builds the wheel from it.
        build = [sys.executable, "-m", "build", "--outdir", name, *sys.argv[1:], str(ROOT)]
        subprocess.run(build, cwd=scratch, check=True)
        run_demo(scratch / "from-wheel", str(next(scratch.glob("*.whl"))))
        run_demo(scratch / "from-git", f"git+{ROOT.as_uri()}", *sys.argv[1:])
