"""Record what the installed release promises. Usage, in tests/: python -m promise"""

import json
from pathlib import Path

import tailfolio as tf

from .results import PROGRAMS, run
from .surface import describe_package


def write(path, entries):
    lines = [f"{json.dumps(name)}: {json.dumps(entries[name])}" for name in sorted(entries)]
    with path.open("x") as file:  # a record is never rewritten
        file.write("{\n" + ",\n".join(lines) + "\n}\n")


folder = Path(__file__).with_name("releases") / tf.__version__
folder.mkdir(parents=True, exist_ok=True)
write(folder / "surface.json", describe_package())
for program in PROGRAMS:
    write(folder / f"{program.name}.json", run(program))
