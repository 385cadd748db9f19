"""Writes a study's folder, and joins the folders into the manual's page."""

import io
import math
import shutil
from collections.abc import Sequence
from pathlib import Path
from string import Template

import pandas as pd
from matplotlib.figure import Figure
from PIL import Image

from .results import Study

TEXT = Path(__file__).parent / "text"
PICTURES = Path("images") / "studies"
_DPI, _COLOURS = 85, 96
_DIGITS = 4


def section(name: str, study: Study) -> str:
    """The study's part of the page."""
    rows = [(f.claim, f"**{f.verdict}**", f.evidence) for f in study.findings]
    findings = pd.DataFrame(rows, columns=["Finding", "Verdict", "Evidence"]).set_index("Finding")
    tables = {key: markdown(table) for key, table in study.tables.items()}
    pictures = {key: (PICTURES / f"{name}_{key}.png").as_posix() for key in study.figures}
    return Template((TEXT / f"{name}.md").read_text()).substitute(
        study.phrases,
        findings=markdown(findings),
        verdict=study.findings[0].verdict.lower(),
        **tables,
        **pictures,
    )


def write_study(name: str, study: Study, caveats: Sequence[str], folder: Path) -> None:
    own = folder / name
    own.mkdir(parents=True, exist_ok=True)
    tests = pd.concat({f.claim: f.table() for f in study.findings}, names=["finding"])
    for key, table in {**study.tables, "tests": tests}.items():
        table.to_csv(own / f"{key}.csv")
    for key, figure in study.figures.items():
        _save(figure, own / f"{name}_{key}.png")
    (own / "caveats.txt").write_text("".join(f"{line}\n" for line in caveats), "utf-8")
    (own / "section.md").write_text(section(name, study), "utf-8")


def write_page(names: Sequence[str], folder: Path, page: Path) -> None:
    """From the studies' folders, with copies of the pictures that the page shows."""
    sections = [(folder / name / "section.md").read_text("utf-8") for name in names]
    text = "\n".join([(TEXT / "introduction.md").read_text(), *sections])
    (page.parent / PICTURES).mkdir(parents=True, exist_ok=True)
    for name in names:
        for picture in (folder / name).glob("*.png"):
            if picture.name in text:
                shutil.copy(picture, page.parent / PICTURES)
    page.write_text(text, "utf-8")


def markdown(table: pd.DataFrame) -> str:
    cells = table.reset_index().apply(_formatted)
    rows = [list(cells.columns), ["---"] * cells.shape[1], *cells.to_numpy()]
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in rows)


def _formatted(column: pd.Series) -> pd.Series:
    """Numbers with the decimals that give the column's largest four digits, and gaps left blank."""
    if column.dtype.kind != "f":
        return column.fillna("").astype(str)
    decimals = max(0, _DIGITS - 1 - math.floor(math.log10(max(1, column.abs().max()))))
    return column.map(lambda x: "" if math.isnan(x) else f"{x:z,.{decimals}f}")


def _save(figure: Figure, path: Path) -> None:
    """With a palette, which makes the file about a third of the size."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=_DPI)
    picture = Image.open(buffer).convert("RGB")
    picture.quantize(_COLOURS, Image.Quantize.FASTOCTREE).save(path, optimize=True)
