import numpy as np
import pandas as pd
import polars as pl
import pytest

import tailfolio as tf
from support import fat_tailed
from tailfolio._inputs.dates import as_dates, infer_periods_per_year

RETURNS = fat_tailed(330, 3)
DAYS = RETURNS.index
NEW_YORK = DAYS.tz_localize("America/New_York")
LAYOUTS = "%Y/%m/%d|%Y.%m.%d|%b %d, %Y|%d %B %Y|%d-%b-%y|%d/%m/%y|%m/%d/%y|%d.%m.%Y|%m/%d/%Y|%d%b%Y"
LAYOUTS += "|%a, %d %b %Y|%Y%m%d|%m/%d/%Y 4:00 PM|%Y-%m-%dT16:00:00Z|%Y年%m月%d日"
SPELLINGS = {layout: DAYS.strftime(layout) for layout in LAYOUTS.split("|")} | {
    "offsets": NEW_YORK.astype(str),
    "offsets east": DAYS.tz_localize("Europe/Berlin").astype(str),
    "objects": pd.Index([pd.Timestamp(str(day)) for day in NEW_YORK], dtype=object),
    "integers": DAYS.strftime("%Y%m%d").astype(int),
    "floats": DAYS.strftime("%Y%m%d").astype(float),
    "unix": pd.Index(DAYS.as_unit("ms").astype("int64")),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_dates_are_dates_however_they_are_written(name):
    index = SPELLINGS[name]
    assert as_dates(index).normalize().tz_localize(None).tolist() == DAYS.tolist()
    run = tf.backtest(tf.EqualWeight(), RETURNS.set_axis(index), 250, "month")
    assert (run.periods_per_year, run.weights.index[0]) == (252, index[260])
    with pytest.raises(tf.InputError, match="oldest first"):
        tf.backtest(tf.EqualWeight(), RETURNS.set_axis(index)[::-1], 250)


@pytest.mark.parametrize("layout", ["%d/%m/%Y", "%m/%d/%Y", "%b-%y", "%B %Y", "%Y-%m", "%YM%m"])
def test_months_are_told_from_days(layout):
    months = pd.date_range("1955-01-01", periods=30, freq="MS")
    assert as_dates(months.strftime(layout)).tolist() == months.tolist()


def test_dates_sorted_as_text_are_refused_and_unreadable_ones_warn():
    with pytest.raises(tf.InputError, match="oldest first"):
        tf.backtest(tf.EqualWeight(), RETURNS.set_axis(SPELLINGS["%m/%d/%Y"]).sort_index(), 250)
    with pytest.warns(tf.TailfolioWarning, match="cannot all be read as dates"):
        tf.backtest(tf.EqualWeight(), RETURNS.set_axis([*DAYS[:-1].astype(str), "Total"]), 250)


@pytest.mark.parametrize("labels", [range(1990, 2020), list("abc"), ["t1", "t2"], [0.5, 1.5]])
def test_other_labels_are_not_dates(labels):
    assert as_dates(pd.Index(labels)) is None


def test_hours_run_through_the_autumn_clock_change():
    hours = pd.date_range("2023-10-25", periods=330, freq="h", tz="Europe/Berlin")
    for index in (hours, hours.astype(str)):
        run = tf.backtest(tf.EqualWeight(), RETURNS.set_axis(index), 50)
        assert run.periods_per_year == pytest.approx(24 * 365.25, rel=0.01)


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("dates", [DAYS.tz_localize("Asia/Tokyo"), DAYS.strftime("%Y-%m-%d")])
def test_polars_dates_keep_their_day(dates, lazy):
    frame = pl.from_pandas(RETURNS.set_axis(dates).reset_index())
    run = tf.backtest(tf.EqualWeight(), frame.lazy() if lazy else frame, 250, "month")
    assert run.weights.index[0] == dates[260]


@pytest.mark.parametrize(
    ("freq", "count"),
    [
        (pd.offsets.CustomBusinessDay(weekmask="Sun Mon Tue Wed Thu Fri"), 313),
        (pd.offsets.CustomBusinessDay(weekmask="Sun Mon Tue Wed Thu"), 252),
        ("2W", 26),
        ("SME", 24),
        ("SMS", 24),
        ("4W", 13),
        ("BME", 12),
        ("WOM-3FRI", 12),
        ("2ME", 6),
        ("6ME", 2),
    ],
    ids=str,
)
def test_periods_per_year_follow_the_calendar(freq, count):
    dates = pd.date_range("1900-01-01", periods=301, freq=freq)
    assert infer_periods_per_year(dates) == count
    assert infer_periods_per_year(dates.delete(np.arange(100, 130))) == pytest.approx(count, abs=1)
