"""What the empty and unchanged cells of a table say: calendars, halts and stale prices."""

from collections.abc import Iterator

import numpy as np

from .._common.types import IndexArray
from .._inputs.dates import infer_periods_per_year
from .._inputs.returns import Returns
from ._finding import Finding

_DAYS = np.array(["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"])
# A price that is unchanged on a larger share of the rows on which others move was carried forward.
_MOST_UNCHANGED = 0.25
# A price rises, and falls, on more than this share of the rows. An interest rate does not.
_LEAST_SHARE_OF_EACH_SIGN = 0.02
_LEAST_DAILY_PERIODS = 200  # a year
_LEAST_ROWS, _LEAST_WEEKS = 20, 4
_CALENDAR_REMEDY = (
    "backtests and accounts need nothing; for fit, take returns from the prices of shared dates"
)


def stale_findings(data: Returns, max_gap: int | None) -> Iterator[Finding]:
    for asset, begin, end in data.stale_runs(max_gap):
        if not (data.values[:begin, asset] == -1).any():
            zeros = begin + np.flatnonzero(data.values[begin:end, asset] == 0)
            detail = f"the price does not move for {len(zeros)} rows, which understates its risk"
            remedy = "leave those prices empty (backtests and accounts treat them as a halt)"
            yield Finding(asset, begin, int(zeros[-1]), "stale price", detail, remedy)


def lost_moves(data: Returns) -> Iterator[Finding]:
    """Five-day assets in a seven-day table whose moves over the weekend are missing.

    `pct_change` gives no return after a missing price, which leaves four returns a week.
    """
    if data.dates is None or not np.isnan(data.values[-_LEAST_ROWS:]).any():
        return
    days = data.dates.day_of_week.to_numpy()
    if np.bincount(days, minlength=7).min() < _LEAST_WEEKS:
        return
    priced = np.array([np.isfinite(data.values[days == day]).any(axis=0) for day in range(7)])
    for first, weekend in [("Mon", [5, 6, 0]), ("Sun", [4, 5, 6])]:
        for asset in np.flatnonzero((priced.sum(axis=0) == 4) & ~priced[weekend].any(axis=0)):
            detail = f"it never has a return on {first}, so its move over each weekend is lost"
            remedy = "take returns as prices / prices.ffill().shift() - 1, and not by pct_change"
            yield Finding(int(asset), 0, len(days) - 1, "lost moves", detail, remedy)


def gap_findings(data: Returns) -> Iterator[Finding]:
    """None of these is serious: a backtest has a rule for each."""
    present = ~np.isnan(data.values)
    moved = (np.abs(data.values) > 0).sum(axis=1)
    open_rows = np.flatnonzero(present.any(axis=1))
    week = max(round(infer_periods_per_year(data.dates) / 52), 1)
    stale = np.zeros_like(present)
    for asset, begin, end in data.stale_runs():
        stale[begin:end, asset] = True
    for asset, column in enumerate(data.values.T):
        if (rows := np.flatnonzero(present[:, asset])).size == 0:
            yield Finding(asset, 0, len(column) - 1, "empty", "it has no return", "drop it", False)
            continue
        first, last = int(rows[0]), int(rows[-1])
        if (losses := np.flatnonzero(column == -1)).size:
            detail, remedy = "it loses 100%", "if that price is a gap, leave it empty, and not 0"
            yield Finding(
                asset, int(losses[0]), int(losses[0]), "total loss", detail, remedy, False
            )
            continue
        waits = np.diff(np.append(rows, open_rows[-1] + 1)) - 1
        halted = waits > 2 * week + (np.median(waits[:-1]) if len(rows) > 2 else 0)
        for k in np.flatnonzero(halted):
            yield _halt(asset, int(rows[k]) + 1, int(rows[k] + waits[k]), k == len(rows) - 1)
        skipped = np.isin(open_rows, rows, invert=True) & (first < open_rows) & (open_rows < last)
        if (closed := skipped.sum() - waits[:-1][halted[:-1]].sum()) > 0:
            detail = f"it has no price on {closed} rows on which others do{_weekdays(data, rows)}"
            yield Finding(asset, first, last, "calendar", detail, _CALENDAR_REMEDY, False)
        live = column[present[:, asset] & ~stale[:, asset] & (moved > 0)]
        rarer_sign = min((live > 0).mean(), (live < 0).mean()) if live.size else 0
        is_price = rarer_sign > _LEAST_SHARE_OF_EACH_SIGN
        if (
            len(live) >= _LEAST_ROWS
            and is_price
            and (share := (live == 0).mean()) > _MOST_UNCHANGED
        ):
            detail = f"its price is unchanged on {share:.0%} of the rows on which others move"
            remedy = "if prices were carried over closed days, leave those days empty"
            yield Finding(asset, first, last, "calendar", detail, remedy, False)


def _halt(asset: int, first: int, last: int, is_final: bool) -> Finding:
    if is_final:
        remedy = "put any loss on leaving in its last return"
        return Finding(asset, first, last, "delisting", "its prices end early", remedy, False)
    detail = f"it has no price for {last - first + 1} rows"
    remedy = "make sure that the next return spans the gap"
    return Finding(asset, first, last, "halt", detail, remedy, False)


def _weekdays(data: Returns, rows: IndexArray) -> str:
    """The days of the week that the table has and the asset lacks, as the end of a sentence."""
    if data.dates is None or infer_periods_per_year(data.dates) < _LEAST_DAILY_PERIODS:
        return ""
    days = data.dates.day_of_week.to_numpy()
    table, own = (np.bincount(days[part], minlength=7) for part in (slice(rows[0], rows[-1]), rows))
    lacking = _DAYS[(table > 1) & (own == 0)]
    return f", and never on {', '.join(lacking)}" if lacking.size else ""
