"""The benchmark tables and picture."""

from collections import defaultdict
from pathlib import Path

from .harness import Measurement
from .results import Pair, Results
from .rows import GROUPS

START, END = "<!-- measured -->", "<!-- end of measured -->"


def figure(number: float) -> str:
    return f"{number:,.0f}" if number >= 10 else f"{number:.2g}" if number < 1 else f"{number:.1f}"


def duration(seconds: float) -> str:
    scale, unit = (1, "s") if seconds >= 1 else (1e-3, "ms") if seconds >= 1e-3 else (1e-6, "µs")
    return f"{figure(seconds / scale)} {unit}"


def ratio(m: Measurement) -> str:
    return f"{figure(m.ratio)}x" if m.ratio >= 1 else f"**{figure(m.ratio)}x**"


def lost(pair: Pair) -> bool:
    return any(m.peer and m.ratio < 1 for m in pair)


def verdict(*both: Measurement) -> str:
    return next((f"**failed**: {m.check}" for m in both if not m.passed), both[0].check)


def line(m: Measurement) -> str:
    peer = f"; {m.peer}: {duration(m.peer_seconds)}, {ratio(m)}" if m.peer else ""
    return f"{m.work}: {duration(m.seconds)}{peer}; {verdict(m)}"


def table(heads: dict[str, str], rows: list[list[str]]) -> list[str]:
    """A Markdown table, as a list of one; `heads` maps each heading to its alignment."""
    lines = ["| " + " | ".join(cells) + " |" for cells in [heads, heads.values(), *rows]]
    return ["\n".join(lines)] if rows else []


def _group_tables(pairs: list[Pair]) -> list[str]:
    raced, single, last = [], [], ""
    for one, two in pairs:
        if not one.peer:
            single.append([one.work, *map(duration, (one.seconds, two.seconds)), verdict(one, two)])
            continue
        ours = ["", ""] if one.work == last else [one.work, duration(one.seconds)]
        peer = [one.peer, duration(one.peer_seconds)]
        raced.append([*ours, *peer, ratio(one), ratio(two), verdict(one, two)])
        last = one.work
    ends = {"1 thread": "--:", "2 threads": "--:", "Check": "---"}
    heads = {"Work": "---", "Ours": "--:", "Peer": "---", "Its time": "--:"}
    return table(heads | ends, raced) + table({"Work without a peer": "---"} | ends, single)


def _losses(pairs: list[Pair]) -> list[str]:
    by_cause = defaultdict(list)
    for one, _ in filter(lost, pairs):
        by_cause[one.cause or "Not yet known"].append(f"{one.work}, against {one.peer}")
    rows = [["<br>".join(works), cause] for cause, works in by_cause.items()]
    return table({"Rows": "---", "Cause": "---"}, rows) or ["None in this run."]


def all_pairs(results: Results) -> list[Pair]:
    return [pair for group in results.values() for pair in group.pairs]


def manual(results: Results) -> str:
    parts = []
    for name, group in results.items():
        parts += [f"## {GROUPS[name]}", *_group_tables(group.pairs)]
    parts += ["## Rows we lose", *_losses(all_pairs(results)), "## Hardware and versions"]
    for machine in dict.fromkeys(group.machine for group in results.values()):
        names = ", ".join(f"`{name}`" for name in results if results[name].machine == machine)
        parts.append(f"{machine}. Groups: {names}.")
    return "\n\n".join(parts)


def headlines(results: Results) -> str:
    """Each headline against its fastest peer, and against skfolio where that ran too."""
    by_work = defaultdict(list)
    for one, _ in all_pairs(results):
        if one.headline:
            by_work[one.work].append(one)
    rows = []
    for work, entries in by_work.items():
        best = min(entries, key=lambda m: m.peer_seconds)
        skfolio = next((ratio(m) for m in entries if m.peer.startswith("skfolio")), "")
        rows.append([work, duration(best.seconds), best.peer, ratio(best), skfolio])
    heads = {"Work, on one thread": "---", "Ours": "--:", "Fastest peer": "---"}
    return "".join(table(heads | {"Against it": "--:", "Against skfolio": "--:"}, rows))


def fill(page: Path, text: str) -> None:
    """Replace what lies between the page's two marks, if it has them."""
    before, mark, rest = page.read_text().partition(START)
    if mark:
        page.write_text(f"{before}{START}\n{text}\n{END}{rest.partition(END)[2]}")


def plot(results: Results, path: Path) -> None:
    """Each piece of work against its fastest peer only."""
    from matplotlib.figure import Figure

    raced = [pair for pair in all_pairs(results) if pair[0].peer]
    works = dict.fromkeys(one.work for one, _ in raced)
    pairs = [
        min((pair for pair in raced if pair[0].work == work), key=lambda pair: pair[0].ratio)
        for work in works
    ]
    canvas = Figure(figsize=(11, 1.2 + 0.36 * len(pairs)), layout="constrained")
    axes, places = canvas.subplots(), range(len(pairs))
    for side, (label, colour) in enumerate([("1 thread", "#1f4e79"), ("2 threads", "#7fb2dd")]):
        offsets = [place + 0.36 * side - 0.18 for place in places]
        widths = [pair[side].ratio - 1 for pair in pairs]
        axes.barh(offsets, widths, 0.36, left=1, color=colour, label=label)
    axes.axvline(1, color="black", linewidth=0.8)
    labels = [f"{one.work}\nagainst {one.peer}".replace("`", "") for one, _ in pairs]
    axes.set_yticks(places, labels, fontsize=8)
    axes.set(xscale="log", ylim=(len(pairs) - 0.4, -0.6))
    axes.set_xlabel("The fastest peer's time over ours: left of the line, we are slower")
    axes.xaxis.set_major_formatter("{x:g}x")
    axes.grid(axis="x", alpha=0.3)
    canvas.legend(loc="outside upper right", ncols=2)
    canvas.savefig(path, dpi=100)
