import base64
from html.parser import HTMLParser
from xml.etree import ElementTree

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
