"""Print the requirements of an extra or, without one, those to build and run tailfolio.

This lets the Makefile install them without compiling the package each time.
"""

import re
import sys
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
    base = CONFIG["build-system"]["requires"] + CONFIG["project"]["dependencies"]
    print(*(of_extra(sys.argv[1]) if len(sys.argv) > 1 else base), sep="\n")
