"""The file of --plot."""

import io
from collections.abc import Callable, Mapping
from typing import Any

from ..io._write import write_bytes
from ..plots._canvas import plain, require
from ._console import Refusal, remark
from ._setup import Settings

_FORMATS = (".png", ".svg", ".pdf")


def check_picture(settings: Settings) -> None:
    if (path := settings.get("plot")) is not None:
        require("matplotlib")
        if path.suffix.lower() not in _FORMATS:
            raise Refusal(f"--plot cannot write {path}; end its name in .png, .svg or .pdf")


def save_picture(
    settings: Settings,
    draw: Callable[..., Any],
    subjects: Mapping[str, Any],
    size: tuple[float, float],
) -> None:
    """A panel of this size, in inches, for each subject. A name replaces the panel's own title."""
    if (path := settings.get("plot")) is None:
        return
    from matplotlib.figure import Figure

    figure, stream = Figure((size[0], size[1] * len(subjects)), layout="constrained"), io.BytesIO()
    panels = figure.subplots(len(subjects), sharey=True, squeeze=False)[:, 0]
    for (name, subject), ax in zip(subjects.items(), panels, strict=True):
        draw(subject, ax)
        if name:
            ax.set_title(plain(name), loc="left", fontweight="bold")
    figure.savefig(stream, format=path.suffix.lower().removeprefix("."), dpi=160)
    write_bytes(path, stream.getvalue())
    remark(f"plot: {path}")
