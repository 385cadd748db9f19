"""Print what tailfolio needs to run, with any extras, or to build.

This lets the Makefile install the requirements without compiling the package.
"""

import argparse
import re
import tomllib
from pathlib import Path

CONFIG = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())


def of_extra(name: str) -> list[str]:
    found = []
    for requirement in CONFIG["project"]["optional-dependencies"][name]:
        if nested := re.fullmatch(r"tailfolio\[(.*)\]", requirement):
            found += [item for extra in nested[1].split(",") for item in of_extra(extra)]
        else:
            found.append(requirement)
    return found


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("extras", nargs="*")
    parser.add_argument("--build", action="store_true", help="the build's requirements instead")
    parser.add_argument("--oldest", action="store_true", help="pin each to its lower bound")
    options = parser.parse_args()
    base = (
        CONFIG["build-system"]["requires"] if options.build else CONFIG["project"]["dependencies"]
    )
    for line in base + [item for extra in options.extras for item in of_extra(extra)]:
        print(line.replace(">=", "==") if options.oldest else line)
