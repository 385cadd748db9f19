"""Rewrite the outputs and the pictures that are no longer true. `make docs-outputs` runs this."""

import argparse
from pathlib import Path

from . import examples, pictures

parser = argparse.ArgumentParser(prog="python -m manual", description=__doc__)
parser.add_argument("pages", nargs="*", type=Path, default=examples.PAGES, help="by default, all")
for page in [page.resolve() for page in parser.parse_args().pages]:
    with pictures.saved_figures() as figures:
        printed = examples.run(page)
    if stale := examples.stale(printed):
        page.write_text(examples.rewritten(page.read_text("utf-8"), printed), "utf-8")
        print(f"{page.name}: rewrote {len(stale)} of its outputs")
    for path in pictures.shown_on(page):
        if not pictures.shows(path, figures[path.name]):
            pictures.write(path, figures[path.name])
            print(f"{page.name}: redrew {path.name}")
