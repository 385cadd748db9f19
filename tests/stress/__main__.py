"""Generate seeded problems, solve them, and judge each answer or error independently."""

import argparse
import multiprocessing
import os
import signal
import sys
import time
import traceback
from collections import Counter, defaultdict
from multiprocessing.connection import wait

from threadpoolctl import threadpool_limits

from . import mixes, problems
from .faults import FaultError
from .oracle import UndecidedError
from .verdict import OUTCOMES, judge

SUITES = {
    "hard": problems.generate,
    "mixes": mixes.generate,
    "large": mixes.generate_large,
    "names": mixes.generate_discrete,
}
# A problem that takes longer than this has hung, and ends its worker.
PATIENCE = 300


def outcome(generate, seed):
    """A key of `OUTCOMES` and, where something failed, its kind and detail."""
    try:
        return judge(generate(seed)), "", ""
    except FaultError as fault:
        name = "unanswered" if fault.kind == "unanswered" else "wrong"
        return name, fault.kind, str(fault.detail)
    except UndecidedError as error:
        return "undecided", "the oracle failed", str(error)
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        return "wrong", f"{type(error).__name__} in {place.name}", str(error)


def work(suite, seeds, pipe):
    threadpool_limits(1)
    for seed in seeds:
        signal.alarm(PATIENCE)
        pipe.send(outcome(SUITES[suite], seed))


def outcomes(suite, seeds, jobs):
    """Yields (seed, outcome). A worker that dies costs only the problem that it was on."""
    running = {}

    def start(share):
        if share:
            ours, theirs = multiprocessing.Pipe(duplex=False)
            worker = multiprocessing.Process(target=work, args=(suite, share, theirs), daemon=True)
            worker.start()
            theirs.close()
            running[ours] = worker, list(share)

    for job in range(jobs):
        start(seeds[job::jobs])
    while running:
        for pipe in wait(running):
            worker, left = running[pipe]
            try:
                result = pipe.recv()
                yield left.pop(0), result
            except EOFError:
                worker.join()
                del running[pipe]
                if left:
                    yield left[0], ("wrong", "a crash or a hang", f"exit code {worker.exitcode}")
                    start(left[1:])


def run(suite, seeds, jobs):
    counts, faults, start = Counter(), defaultdict(list), time.perf_counter()
    for seed, (name, kind, detail) in outcomes(suite, seeds, jobs):
        counts[name] += 1
        if kind:
            faults[kind].append(seed)
            print(f"{seed}: {kind}: {detail[:200]}\n    {SUITES[suite](seed)}", flush=True)
        if sys.stderr.isatty():
            print(f"{counts.total():,} of {len(seeds):,}", end="\r", file=sys.stderr)
    for kind, found in sorted(faults.items()):
        print(f"{kind} ({len(found)}):", *sorted(found))
    print("\n| Outcome | Problems |\n|---|--:|")
    for name, meaning in OUTCOMES.items():
        if counts[name] or name in ("unanswered", "wrong"):
            print(f"| {meaning} | {counts[name]:,} |")
    print(f"\n{len(seeds):,} problems in {time.perf_counter() - start:.0f} s")
    return bool(counts["wrong"] or counts["unanswered"])


def main():
    parser = argparse.ArgumentParser(prog="python -m stress", description=__doc__)
    parser.add_argument("count", type=int, nargs="?", default=1000, help="how many problems")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--suite", choices=SUITES, default="hard")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    parser.add_argument("--seeds", type=int, nargs="+", help="these seeds, in place of a range")
    parser.add_argument("--replay", type=int, metavar="SEED", help="one problem, with a traceback")
    arguments = parser.parse_args()
    if arguments.replay is not None:
        problem = SUITES[arguments.suite](arguments.replay)
        print(problem, flush=True)
        print(OUTCOMES[judge(problem)])
        return
    seeds = arguments.seeds or range(arguments.first, arguments.first + arguments.count)
    sys.exit(run(arguments.suite, seeds, max(arguments.jobs, 1)))


if __name__ == "__main__":
    main()
