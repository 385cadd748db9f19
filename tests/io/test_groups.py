import io

import pytest

import tailfolio as tf
from tailfolio.io._groups import read_groups
from tailfolio.io._options import Options


@pytest.mark.parametrize(
    ("text", "field"),
    [
        ("AAA,Industry\n7203,Real estate\n", None),
        ("Sectors\n\nTicker;Branche\nAAA;Industry\n7203;Real estate\n", None),
        ("sector\tnote\tsymbol\nIndustry\t\tAAA\nReal estate\tnew\t7203\n", None),
        ("Titel,Land,Branche\nAAA,CH,Industry\n7203,JP,Real estate\n", "branche"),
    ],
)
def test_groups_are_read(text, field):
    groups = read_groups(io.StringIO(text), Options(field=field))
    assert groups.to_dict() == {"AAA": "Industry", "7203": "Real estate"}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("ticker,sector\n", "no rows"),
        ("ticker,sector,country\nAAA,x,y\n", "field='sector'"),
        ("AAA,x\nBBB,\n", "line 2"),
        ("AAA,x\nAAA,y\n", "'AAA' is repeated"),
    ],
)
def test_unclear_groups_are_refused(text, words):
    with pytest.raises(tf.InputError, match=words):
        read_groups(io.StringIO(text))
