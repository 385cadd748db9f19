import base64
from concurrent.futures import ThreadPoolExecutor
from html.parser import HTMLParser
from xml.etree import ElementTree

import matplotlib
import pytest

import tailfolio as tf
from support import fat_tailed
from tailfolio.report import write_report

NAMES = ["<script>alert(1)</script>", '$\\x{$ "&\x07', "トヨタ {{ 7 * 7 }}"]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.images, self.texts = set(), [], []
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        if tag == "img":
            self.images.append(dict(attributes))

    def handle_data(self, data):
        self.texts.append(data)


def test_the_page_stands_alone_and_escapes_names(tmp_path):
    returns = fat_tailed(150, 3).set_axis(NAMES, axis=1)
    run = tf.backtest(tf.RiskParity(), returns, 100, 10)
    solutions = {NAMES[0]: tf.RiskParity().fit(returns).solution_}
    path = tmp_path / "page.html"
    write_report({NAMES[0]: run}, path, title=NAMES[0], solutions=solutions, settings={1: NAMES[0]})

    page = Page(path)
    assert not page.tags & {"script", "link", "a", "iframe"}
    assert {*NAMES, f"{run.summary()['sharpe']:.3f}"} <= set(page.texts)
    pictures = {}
    for image in page.images:
        kind, _, data = image["src"].partition(",")
        assert kind == "data:image/svg+xml;base64"
        pictures[image["alt"]] = list(ElementTree.fromstring(base64.b64decode(data)).itertext())
    titles = {"Wealth", "Drawdown", "Weight entropy", "Weights", "Tail fit", "Risk shares"}
    assert pictures.keys() == titles
    assert NAMES[2] in pictures["Weights"]


def test_failures_are_listed_and_a_short_run_is_drawn(tmp_path):
    returns = fat_tailed(24, 3)
    returns.iloc[:20, 0] = 0.0
    with pytest.warns(tf.TailfolioWarning, match="failed"):
        run = tf.backtest(tf.RiskParity(), returns, 20, 2, on_failure="hold")
    write_report(run, tmp_path / "page.html")
    assert f"2000-01-31: {run.failures.iloc[0]}" in Page(tmp_path / "page.html").texts


def test_a_solution_must_belong_to_a_run(tmp_path):
    run = tf.backtest(tf.EqualWeight(), fat_tailed(30, 2), 20)
    with pytest.raises(tf.InputError, match="'other'"):
        write_report({"one": run}, tmp_path / "page.html", solutions={"other": None})
    assert not list(tmp_path.iterdir())


def test_every_kind_of_note_is_listed(tmp_path):
    returns = fat_tailed(150, 3)
    returns.iloc[110:, 0], returns.iloc[50, 1] = 0.0, -0.75
    with pytest.warns(tf.TailfolioWarning):
        run = tf.backtest(tf.RiskParity(), returns, 100, 20)
    write_report(run, tmp_path / "page.html")
    listed = {text.partition(": ")[2] for text in Page(tmp_path / "page.html").texts}
    assert run.notes.nunique() == 3
    assert set(run.notes) <= listed


def test_threads_write_the_same_page_and_no_global_setting_changes(tmp_path, monkeypatch):
    run = tf.backtest(tf.RiskParity(), fat_tailed(60, 3).set_axis(NAMES, axis=1), 50)
    paths = [tmp_path / f"{k}.html" for k in range(3)]
    with matplotlib.rc_context({"text.color": "white", "axes.facecolor": "black"}):
        write_report(run, paths[0])
    changes = []
    for setter in ("__setitem__", "_set"):
        monkeypatch.setattr(matplotlib.RcParams, setter, lambda *args: changes.append(args[1:]))
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda path: write_report(run, path), paths[1:]))
    assert changes == []
    assert len({path.read_bytes() for path in paths}) == 1
