"""Set up a Python for 64-bit ARM that runs on this machine under qemu-user.

It needs Debian or a relative whose package sources carry arm64, and takes its packages from
wherever apt and pip are configured to look. Everything goes into one folder, so it needs no
privileges and changes no package of the host. FOLDER/bin/python then starts the interpreter.
"""

import argparse
import compileall
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

PROGRAMS = ("apt-get", "dpkg-deb", "qemu-aarch64", "aarch64-linux-gnu-g++")
PACKAGES = ("python3", "libpython3-dev", "libstdc++6", "libgomp1")
# A common server core. Qemu's default has SVE and pointer authentication, which it emulates slowly.
PROCESSOR = "neoverse-n1"
OLDEST_GLIBC = 17  # the first minor version for ARM

# Apt is shown an empty ARM system, so that it fetches every dependency too. The hooks that follow
# an update look after the host's own caches, and must not run.
APT_SETTINGS = """
#clear APT::Architectures;
#clear APT::Update::Post-Invoke;
#clear APT::Update::Post-Invoke-Success;
APT::Architecture "arm64";
APT::Architectures {{ "arm64"; }};
Dir::State::lists "{state}/lists";
Dir::State::extended_states "{state}/extended_states";
Dir::State::status "{state}/status";
Dir::Cache "{state}";
Dir::Cache::archives "{state}/archives";
"""


def unpack_packages(root: Path) -> None:
    with tempfile.TemporaryDirectory() as name:
        state = Path(name)
        state.chmod(0o755)  # run by root, apt downloads as a user of its own
        (state / "lists/partial").mkdir(parents=True)
        (state / "archives/partial").mkdir(parents=True)
        (state / "status").touch()
        (state / "apt.conf").write_text(APT_SETTINGS.format(state=state))
        apt = ["apt-get", "-qq", f"--config-file={state}/apt.conf"]
        subprocess.run([*apt, "update"], check=True)
        download = ["install", "--download-only", "--no-install-recommends"]
        subprocess.run([*apt, *download, *PACKAGES], check=True)
        for package in state.glob("archives/*.deb"):
            subprocess.run(["dpkg-deb", "--extract", package, root], check=True)
    if not (root / "lib").exists():  # newer releases keep the loader under /usr alone
        (root / "lib").symlink_to("usr/lib")


def write_launcher(folder: Path, root: Path) -> Path:
    """The launcher passes for the interpreter itself, so that child processes are emulated too."""
    (folder / "pyvenv.cfg").write_text(f"home = {root / 'usr/bin'}\n")
    qemu = shlex.join(["qemu-aarch64", "-cpu", PROCESSOR, "-L", str(root)])
    interpreter = shlex.quote(str(root / "usr/bin/python3"))
    launcher = folder / "bin/python"
    launcher.parent.mkdir()
    launcher.write_text(f'#!/bin/sh\nexec {qemu} -0 "$0" {interpreter} "$@"\n')
    launcher.chmod(0o755)
    return launcher


def install_wheels(folder: Path, python: Path, requirements: Path) -> None:
    """The host's pip does the work, since an emulated one would take many minutes."""
    ask = "import platform as p; print(*p.python_version_tuple()[:2], p.libc_ver()[1])"
    major, minor, glibc = subprocess.check_output([python, "-c", ask], text=True).split()
    minors = range(OLDEST_GLIBC, int(glibc.split(".")[1]) + 1)
    tags = [*(f"manylinux_2_{each}" for each in reversed(minors)), "manylinux2014"]
    options = [
        *(f"--platform={tag}_aarch64" for tag in tags),
        f"--python-version={major}.{minor}",
        f"--target={folder}/lib/python{major}.{minor}/site-packages",
        f"--requirement={requirements}",
    ]
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    subprocess.run([*pip, "--only-binary=:all:", *options], check=True)
    # Bytecode is the same on every processor, so this too spares the emulator.
    compileall.compile_dir(folder / f"root/usr/lib/python{major}.{minor}", quiet=2)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="a folder that does not exist yet")
    parser.add_argument("requirements", type=Path, help="a requirements file for pip")
    arguments = parser.parse_args()
    if missing := [program for program in PROGRAMS if not shutil.which(program)]:
        sys.exit(f"Not found: {', '.join(missing)}. Install qemu-user and g++-aarch64-linux-gnu.")
    folder = arguments.folder.resolve()
    folder.mkdir(parents=True)
    unpack_packages(folder / "root")
    install_wheels(folder, write_launcher(folder, folder / "root"), arguments.requirements)
