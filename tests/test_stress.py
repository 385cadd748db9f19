from collections import Counter

import pytest

from stress.problems import PAIRINGS
from stress.verdict import judge


@pytest.mark.parametrize("part", range(4))
def test_one_problem_for_each_pairing(part):
    outcomes = Counter(judge(number).split()[0] for number in range(part, len(PAIRINGS), 4))
    assert outcomes["confirmed"] > 10 * outcomes["said"]
