"""The benchmark tables and plot."""

import platform
import re
from importlib.metadata import version
from pathlib import Path

import tailfolio as tf

from .data import real
from .harness import Comparison

Pairs = list[tuple[Comparison, Comparison]]  # at one thread and at two
PEERS = ["numpy", "scipy", "skfolio", "riskfolio-lib", "arch", "yand-mvsk", "riskparityportfolio"]


def duration(seconds: float) -> str:
    scale, unit = next(
        (scale, unit)
        for scale, unit in [(1, "s"), (1e-3, "ms"), (1e-6, "µs"), (1e-9, "ns")]
        if seconds >= scale or unit == "ns"
    )
    return f"{figure(seconds / scale)} {unit}"


def figure(number: float) -> str:
    return f"{number:,.0f}" if number >= 100 else f"{number:.3g}"


def outcome(c: Comparison) -> str:
    """The speed-up, or our time where there is no peer, marked if it misses the target."""
    if c.peer is None:
        text, missed = duration(c.ours), c.target is not None and c.ours > c.target
    else:
        text, missed = f"{figure(c.peer / c.ours)}x", c.peer / c.ours < (c.target or 0)
    return f"**{text}, missed**" if missed else text


def target(c: Comparison) -> str:
    if c.target is None:
        return ""
    return f"under {duration(c.target)}" if c.peer is None else f"{figure(c.target)}x"


def line(c: Comparison) -> str:
    peer = "" if c.peer is None else f" against {duration(c.peer)}"
    verdict = c.check if c.agrees else f"DISAGREES: {c.check}"
    return f"{c.work}: {duration(c.ours)}{peer}, {outcome(c)} (target {target(c)}); {verdict}"


def tables(pairs: Pairs) -> str:
    lines = [
        machine(),
        "",
        "| Work | Against | Ours | Peer | 1 thread | 2 threads | Target | Check |",
        "|---|---|--:|--:|--:|--:|--:|---|",
    ]
    for one, two in pairs:
        peer = "" if one.peer is None else duration(one.peer)
        check = one.check if one.agrees and two.agrees else f"**disagrees**: {one.check}"
        cells = [one.work, one.against, duration(one.ours), peer, outcome(one), outcome(two)]
        lines.append("| " + " | ".join([*cells, target(one), check]) + " |")
    return "\n".join(lines)


def machine() -> str:
    details = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", details.read_text()) if details.exists() else None
    data = "simulated data" if real("dow28_prices") is None else "Dow data"
    return (
        f"{found[1] if found else platform.processor()}, {tf._core.ISA} build, Python "
        f"{platform.python_version()}, {data}; "
        + ", ".join(f"{name} {version(name)}" for name in PEERS)
        + "."
    )


def write(pairs: Pairs, docs: Path) -> None:
    """Replace the measured part of the benchmark page, and its plot."""
    page = docs / "benchmarks.md"
    start, end = "<!-- measured -->", "<!-- end of measured -->"
    before, rest = page.read_text().split(start)
    page.write_text(f"{before}{start}\n{tables(pairs)}\n{end}{rest.split(end)[1]}")
    plot([pair for pair in pairs if pair[0].peer is not None], docs / "images" / "benchmarks.png")


def plot(pairs: Pairs, path: Path) -> None:
    from matplotlib.figure import Figure

    canvas = Figure(figsize=(11, 1.2 + 0.3 * len(pairs)), layout="constrained")
    axes, places = canvas.subplots(), range(len(pairs))
    for side, (label, colour) in enumerate([("1 thread", "#1f4e79"), ("2 threads", "#7fb2dd")]):
        ratios = [(pair[side].peer or 0) / pair[side].ours for pair in pairs]
        offsets = [place + 0.36 * side - 0.18 for place in places]
        axes.barh(offsets, [r - 1 for r in ratios], 0.36, left=1, color=colour, label=label)
    targets = [one.target or float("nan") for one, _ in pairs]
    axes.plot(
        targets, places, "|", color="#c0392b", markersize=15, markeredgewidth=2, label="target"
    )
    axes.axvline(1, color="black", linewidth=0.8)
    axes.set_yticks(places, [one.work.replace("`", "") for one, _ in pairs], fontsize=8)
    axes.set(xscale="log", xlabel="The peer's time over ours", ylim=(len(pairs) - 0.4, -0.6))
    axes.legend(loc="lower right")
    canvas.savefig(path, dpi=100)
