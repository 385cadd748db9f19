"""Usage: python -m stress [START] STOP"""

import sys
import traceback
from collections import Counter

from joblib import Parallel, delayed

from .problems import generate
from .verdict import judge


def outcome(number):
    try:
        return judge(number)
    except Exception as error:
        problem, place = generate(number), traceback.extract_tb(error.__traceback__)[-1]
        strategy = " ".join(repr(problem.strategy).split())
        print(number, problem.hardship, strategy, f"{place.name}:{place.lineno}", repr(error))
        return "FAULT"


numbers = range(*map(int, sys.argv[1:]))
counts = Counter(Parallel(n_jobs=-1)(delayed(outcome)(number) for number in numbers))
for name, count in sorted(counts.items()):
    print(f"{count:6} {name}")
sys.exit(bool(counts["FAULT"]))
