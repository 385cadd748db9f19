"""Install from the sdist's wheel and from git, each in a clean environment outside the clone.

Each copy must hold the files that git tracks and no others, and run the demo and the README's
examples. The copy from git is built without OpenMP and then tested, which saves a third build.
"""

import argparse
import json
import os
import re
import subprocess
import sys
import tarfile
import tempfile
import venv
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
DEFINE = "-Ccmake.define.TAILFOLIO_"
LICENCES = {"licenses/LICENSE", "licenses/NOTICE"}
DESCRIBE = """
import json, tailfolio
from importlib.metadata import files
print(json.dumps({
    "files": [str(file) for file in files("tailfolio")],
    "openmp": tailfolio._core.runtime.OPENMP,
    "variant": tailfolio._core.ISA,
}))
"""


def run(*command: str | Path, folder: Path) -> None:
    subprocess.run(command, cwd=folder, check=True)


def tracked_files(folder: Path) -> set[str]:
    return set(subprocess.check_output(["git", "ls-files"], cwd=folder, text=True).splitlines())


def compare(what: str, found: set[str], expected: set[str]) -> None:
    if found != expected:
        sys.exit(f"{what} lacks {sorted(expected - found)}, and adds {sorted(found - expected)}")
    print(f"{what} holds the {len(found)} files that it should")


def check_sdist(sdist: Path) -> None:
    with tarfile.open(sdist) as archive:
        found = {member.name.partition("/")[2] for member in archive if member.isfile()}
    compare("The sdist", found, tracked_files(ROOT) | {"PKG-INFO"})


def check_package(folder: Path, openmp: bool) -> None:
    answer = subprocess.check_output([folder / "bin/python", "-c", DESCRIBE], cwd=folder)
    installed = json.loads(answer)
    if installed["openmp"] != openmp:
        sys.exit(f"The copy in {folder} should {'' if openmp else 'not '}use OpenMP")
    found = {name.split(".dist-info/")[-1] for name in installed["files"]}
    found -= {"INSTALLER", "METADATA", "RECORD", "REQUESTED", "WHEEL", "direct_url.json"}
    cores = {
        f"tailfolio/_core/_{name}{EXTENSION_SUFFIXES[0]}" for name in ("cpu", installed["variant"])
    }
    command = {"entry_points.txt", "../../../bin/tailfolio"}
    expected = tracked_files(ROOT / "python") | cores | command | LICENCES
    compare(f"The copy in {folder.name}", found, expected)


def install_and_try(folder: Path, *requirement: str, openmp: bool) -> None:
    venv.create(folder, with_pip=True)
    pip = [folder / "bin/pip", "install", "--quiet", "--disable-pip-version-check", "--no-compile"]
    run(*pip, *requirement, folder=folder)
    check_package(folder, openmp)
    run(folder / "bin/tailfolio", "backtest", folder=folder)
    examples = re.findall(r"^```python\n(.*?)^```", (ROOT / "README.md").read_text(), re.S | re.M)
    if not examples:
        sys.exit("The README has no Python example to run")
    run(folder / "bin/python", "-c", "\n".join(examples), folder=folder)


def check_wheel(scratch: Path) -> None:
    # Without --wheel or --sdist, this makes the sdist and builds the wheel from it.
    build = [sys.executable, "-m", "build", "--outdir", scratch, f"{DEFINE}VARIANTS=native"]
    run(*build, ROOT, folder=scratch)
    check_sdist(next(scratch.glob("*.tar.gz")))
    install_and_try(scratch / "from-wheel", str(next(scratch.glob("*.whl"))), openmp=True)


def check_git(scratch: Path, tests: list[str]) -> None:
    options = [f"{DEFINE}VARIANTS=baseline", f"{DEFINE}OPENMP=OFF"]
    clone = scratch / "from-git"
    # Older releases of pip take a URL after "@" only if it names a host.
    url = ROOT.as_uri().replace("file://", "git+file://localhost", 1)
    install_and_try(clone, f"tailfolio[test] @ {url}", *options, openmp=False)
    run(clone / "bin/python", "-m", "pytest", "-q", *tests, folder=ROOT)


def check_installs(scratch: Path, tests: list[str]) -> None:
    check_wheel(scratch)
    check_git(scratch, tests)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tests", nargs="+", help="the tests to run on the copy without OpenMP")
    parser.add_argument("--keep", type=Path, help="work in this new folder, and leave it behind")
    arguments = parser.parse_args()
    for name in ("PYTHONPATH", "TAILFOLIO_ISA"):  # either could pick a core that is not on trial
        os.environ.pop(name, None)
    if arguments.keep:
        arguments.keep.mkdir(parents=True)
        check_installs(arguments.keep.resolve(), arguments.tests)
    else:
        with tempfile.TemporaryDirectory() as name:
            check_installs(Path(name), arguments.tests)
