"""A look at a table of returns before it is trusted."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd

from .._common.checks import check_flag
from .._common.types import Table
from .._common.warnings import warn
from .._inputs.levels import is_covariance, percent_columns, price_columns
from .._inputs.returns import Returns, as_table
from ..errors import InputError
from ._finding import Finding
from ._gaps import gap_findings, lost_moves, stale_findings
from ._jumps import jump_findings

_COLUMNS = ["asset", "dates", "kind", "serious", "detail", "remedy", "first", "last"]
_MORE = "See check_returns, or tailfolio check"


def check_returns(returns: Table, *, log_returns: bool = False) -> pd.DataFrame:
    """List what looks wrong in a table of returns.

    Run it before you trust a new file. One stale price or unadjusted split can decide a portfolio,
    since the first looks riskless and the second looks like a crash. The table is left as it is,
    because only you can know whether a move was real.

    Parameters
    ----------
    returns : table of shape (T, N), or Series
        Returns as decimals, with one row for each period. NaN marks a period without a price.
    log_returns : bool, default False
        Whether they are log returns rather than simple ones.

    Returns
    -------
    DataFrame
        One row for each finding, with the serious ones first. It is empty if there is none. Its
        columns are these.

        - `asset` is the asset's label, or None for a finding about the whole table.
        - `kind` is "stale price", "split", "bad tick", "lost moves", "unit" or "dates", for which
          `serious` is True. Or it is "calendar", "halt", "delisting", "total loss" or "empty", for
          each of which a backtest has a rule.
        - `detail` says what was seen, and `remedy` says what to do.
        - `dates` gives the rows as text, and `first` and `last` are their labels.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()
    >>> returns.iloc[-12:, 0] = 0
    >>> tf.check_returns(returns)[["asset", "kind"]].to_dict("records")
    [{'asset': 'NoDur', 'kind': 'stale price'}]
    """
    check_flag(log_returns, "log_returns")
    data = as_table(
        returns.to_frame() if isinstance(returns, pd.Series) else returns, "the returns"
    )
    if data.values.size == 0:
        raise InputError(f"the returns are empty, with shape {data.values.shape}")
    findings, usable = _readable_part(data, log_returns)
    findings += [*serious_findings(usable, log_returns), *gap_findings(usable)]
    findings.sort(key=lambda finding: (not finding.serious, finding.first))
    labels = range(len(data.values)) if data.index is None else data.index
    rows = [
        (
            None if each.asset is None else data.names.keys[each.asset],
            each.dates(data),
            *(each.kind, each.serious, each.detail, each.remedy),
            *(labels[each.first], labels[each.last]),
        )
        for each in findings
        if each.kind != "empty" or np.isnan(data.values[:, each.asset]).all()
    ]
    return pd.DataFrame(rows, columns=_COLUMNS, dtype=object).astype({"serious": bool})


def serious_findings(data: Returns, log_returns: bool, max_gap: int | None = None) -> list[Finding]:
    """In order of their first rows. The returns are finite or NaN."""
    values, findings = data.values, [*stale_findings(data, max_gap), *lost_moves(data)]
    if data.has_large_values and (columns := percent_columns(values)):
        findings += _percent_findings(data, columns)
        values = values.copy()
        values[:, columns] /= 100
    findings += jump_findings(values, log_returns)
    return sorted(findings, key=lambda finding: finding.first)


def warn_of_findings(findings: list[Finding], data: Returns) -> None:
    """One warning, with the count and the first of each kind."""
    if findings:
        counts = Counter(finding.kind for finding in findings)
        firsts = {finding.kind: finding.sentence(data) for finding in reversed(findings)}
        parts = (
            f"{firsts[kind]}{f' (and {count - 1} more of this kind)' if count > 1 else ''}"
            for kind, count in counts.items()
        )
        warn(f"the returns look wrong: {' | '.join(parts)}. {_MORE}")


def _percent_findings(data: Returns, columns: list[int]) -> Iterator[Finding]:
    detail, remedy = "the returns are too large to be decimals", "divide percentages by 100"
    risky = int((np.fmin.reduce(data.values, axis=0) < 0).sum())
    whole = len(columns) >= max(risky, 2)
    for asset in [None] if whole else columns:
        yield Finding(asset, 0, len(data.values) - 1, "unit", detail, remedy)


def _readable_part(data: Returns, log_returns: bool) -> tuple[list[Finding], Returns]:
    """What a backtest would refuse, and the table with those cells left empty."""
    values, last, findings = data.values.copy(order="F"), len(data.values) - 1, []
    if data.dates is not None and not (rising := data.dates[1:] > data.dates[:-1]).all():
        row, remedy = int(rising.argmin()), "sort the rows oldest first, and drop repeated dates"
        findings.append(Finding(None, row, row + 1, "dates", "the dates do not rise", remedy))
    for row, asset in np.argwhere(np.isinf(values)).tolist():
        remedy = "leave a missing price empty, and not 0"
        findings.append(Finding(asset, row, row, "bad tick", "the return is infinite", remedy))
        values[row, asset] = np.nan
    if is_covariance(values):
        detail = "it is symmetric, like a covariance"
        findings.append(Finding(None, 0, last, "unit", detail, "pass the returns"))
        values[:] = np.nan
    for asset, level in price_columns(values).items():
        detail = f"the values look like prices, always positive and near {level:.4g}"
        findings.append(Finding(asset, 0, last, "unit", detail, "pass prices.pct_change()"))
        values[:, asset] = np.nan
    impossible = (values < -1) & (not log_returns)
    percent = percent_columns(values)
    impossible[:, percent if 2 * len(percent) <= data.names.count else slice(None)] = False
    for asset in np.flatnonzero(impossible.any(axis=0)).tolist():
        rows, detail = np.flatnonzero(impossible[:, asset]), "it loses more than everything"
        remedy = "correct it, or divide percentages by 100"
        findings.append(Finding(asset, int(rows[0]), int(rows[-1]), "unit", detail, remedy))
    return findings, Returns(values, data.names, data.index, has_large_values=True)
