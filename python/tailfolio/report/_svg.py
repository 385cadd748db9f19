"""A picture as SVG, drawn without changing any of Matplotlib's global settings.

Matplotlib writes text as text, and repeatable identifiers, only if told so in `rcParams`, which all
threads share. So the text is written here, and the identifiers are numbered afterwards.
"""

# Matplotlib's backends have no type annotations.
# mypy: allow-untyped-calls

import io
import re
from collections.abc import Callable
from typing import Any

from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.backends.backend_mixed import MixedModeRenderer
from matplotlib.backends.backend_svg import FigureCanvasSVG, RendererSVG
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.text import Text

_POINTS_PER_INCH, _RASTER_DPI = 72, 160
_FONT, _FONT_SIZE, _TITLE_SIZE = "DejaVu Sans", 9.5, 11
_IDENTIFIER = re.compile(r'(?:(?<=id=")|(?<=href="#)|(?<=url\(#))[A-Za-z]\w*[0-9a-f]{10}(?=[")])')


class _Renderer(RendererSVG):
    """Leaves text to the browser, so that names in any script show."""

    def get_text_width_height_descent(self, s: str, prop: FontProperties, ismath: Any) -> Any:
        # A letter that the font lacks would draw a warning. Most such letters are wide.
        font = get_font(findfont(prop))
        known = "".join(letter if font.get_char_index(ord(letter)) else "W" for letter in s)
        return super().get_text_width_height_descent(known, prop, ismath)

    def draw_text(
        self,
        gc: Any,
        x: float,
        y: float,
        s: str,
        prop: FontProperties,
        angle: float,
        ismath: Any = False,
        mtext: Text | None = None,
    ) -> None:
        if ismath:
            super().draw_text(gc, x, y, s, prop, angle, ismath, mtext)
            return
        # The browser's font may be narrower, so the text hangs from the side it is aligned by.
        side = mtext.get_horizontalalignment() if mtext is not None else "left"
        anchor, share = {"center": ("middle", 0.5), "right": ("end", 1)}.get(side, ("start", 0))
        width = self.get_text_width_height_descent(s, prop, False)[0]
        font = f"{prop.get_weight()} {prop.get_size_in_points():.3g}px '{_FONT}', sans-serif"
        self.writer.element(
            "text",
            s,
            x=f"{share * width:.2f}",
            style=f"font: {font}; fill: {to_hex(gc.get_rgb())}; text-anchor: {anchor}",
            transform=f"translate({x:.2f} {y:.2f}) rotate({-angle:g})",
        )


class _Canvas(FigureCanvasSVG):
    def __init__(self, figure: Figure) -> None:
        super().__init__(figure)
        width, height = figure.get_size_inches()
        self.stream = io.StringIO()
        size = (width * _POINTS_PER_INCH, height * _POINTS_PER_INCH)
        anonymous = {"Date": None, "Creator": None}
        self._svg = _Renderer(*size, self.stream, image_dpi=_RASTER_DPI, metadata=anonymous)
        self._mixed = MixedModeRenderer(figure, width, height, _RASTER_DPI, self._svg)

    def get_renderer(self) -> Any:
        return self._mixed

    def render(self) -> str:
        self.figure.draw(self.get_renderer())
        self._svg.finalize()
        numbers: dict[str, int] = {}
        return _IDENTIFIER.sub(
            lambda match: f"i{numbers.setdefault(match[0], len(numbers))}", self.stream.getvalue()
        )


def svg_picture(
    draw: Callable[..., Axes], width: float, height: float, legend: bool
) -> tuple[str, str]:
    """The SVG text and the title of what draw(ax=...) makes, at this size in inches."""
    figure = Figure((width, height), _POINTS_PER_INCH, facecolor="white", layout="constrained")
    canvas = _Canvas(figure)
    ax = draw(ax=figure.add_subplot(facecolor="white"))
    if (key := ax.get_legend()) is not None and not legend:
        key.remove()
    _restyle(ax)
    return canvas.render(), ax.get_title("left")


def _restyle(ax: Axes) -> None:
    """Black on white in one font, whatever style the program has chosen for its own plots."""
    scale, title = _FONT_SIZE / rcParams["font.size"], ax.get_title("left")
    for text in set(ax.findobj(Text)):
        size = scale * text.get_fontproperties().get_size_in_points()
        text.set(color="black", family=_FONT, usetex=False, parse_math=True, size=size)
    ax.set_title(title, loc="left", fontweight="bold", fontsize=_TITLE_SIZE, color="black")
    ax.tick_params(which="both", colors="black", labelfontfamily=_FONT)
    ax.spines[:].set_color("black")
    if (key := ax.get_legend()) is not None:
        key.get_frame().set_facecolor("white")
