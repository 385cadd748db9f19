"""The pictures that examples draw.

A page that shows images/examples/NAME.png must save a figure as NAME.png. Pixels change with the
versions of Matplotlib and FreeType, so the file carries a digest of what was plotted, and that is
what the tests compare.
"""

import contextlib
import json
import re
from pathlib import Path
from unittest import mock

import numpy as np
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from PIL import Image

KEY, VERSION = "Plotted data", 1
STRETCHES = 24
TOLERANCE = 1e-3  # of the range of the data along an axis, which is less than a pixel
DPI = 110


def shown_on(page):
    targets = re.findall(r"\]\(([\w./-]*images/examples/[\w-]+\.png)\)", page.read_text("utf-8"))
    return [page.parent / target for target in targets]


@contextlib.contextmanager
def saved_figures():
    """Collects the figures that are saved meanwhile, by the name of the file."""
    figures, savefig = {}, Figure.savefig

    def record(figure, target, **options):
        if isinstance(target, str | Path):
            figures[Path(target).name] = figure
        savefig(figure, target, **options)

    with mock.patch.object(Figure, "savefig", record):
        yield figures


def digest(figure):
    words, numbers = [], []
    for axes in figure.axes:
        legend = axes.get_legend()
        words += [axes.get_title(side) for side in ("left", "center", "right")]
        words += [axes.get_xlabel(), axes.get_ylabel(), axes.get_xscale(), axes.get_yscale()]
        words += [text.get_text() for text in [*axes.texts, *(legend.texts if legend else [])]]
        words += [to_hex(line.get_color()) for line in axes.lines]
        shapes = [_along(line.get_xydata()) for line in axes.lines]
        shapes += [
            bar.get_bbox().get_points() for container in axes.containers for bar in container
        ]
        shapes += [_outline(p.vertices) for bands in axes.collections for p in bands.get_paths()]
        if shapes:
            points = np.vstack(shapes)
            low, span = points.min(axis=0), np.ptp(points, axis=0)
            span[span == 0] = 1
            numbers += [*np.log(span), *(low / span), *((points - low) / span).ravel()]
    return {"version": VERSION, "words": words, "numbers": np.round(numbers, 6).tolist()}


def _along(points):
    """The lowest, mean and highest point of each stretch of a line."""
    points = points[np.isfinite(points).all(axis=1)]
    parts = [part for part in np.array_split(points, STRETCHES) if len(part)]
    return np.reshape(
        [f(part, axis=0) for part in parts for f in (np.min, np.mean, np.max)], (-1, 2)
    )


def _outline(vertices):
    """The two edges of a band, at whichever vertex Matplotlib starts and closes its polygon."""
    x, y = vertices.T
    places, place = np.unique(x, return_inverse=True)
    lower, upper = np.full(len(places), np.inf), np.full(len(places), -np.inf)
    np.minimum.at(lower, place, y)
    np.maximum.at(upper, place, y)
    return np.vstack([_along(np.column_stack([places, edge])) for edge in (lower, upper)])


def shows(path, figure):
    if not path.exists():
        return False
    with Image.open(path) as image:
        old, new = json.loads(image.info.get(KEY, "{}")), digest(figure)
    return (
        (old.get("version"), old.get("words")) == (VERSION, new["words"])
        and len(old["numbers"]) == len(new["numbers"])
        and np.allclose(old["numbers"], new["numbers"], rtol=0, atol=TOLERANCE)
    )


def write(path, figure):
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=DPI, metadata={KEY: json.dumps(digest(figure))})
