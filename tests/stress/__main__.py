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
from .record import Record, RecordError, Result
from .verdict import OUTCOMES, judge

SUITES = {
    "hard": problems.generate,
    "mixes": mixes.generate,
    "large": mixes.generate_large,
    "names": mixes.generate_discrete,
}
# A problem that takes more processor-seconds than this has hung, and ends its worker.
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
        signal.setitimer(signal.ITIMER_PROF, PATIENCE)
        start, found = time.process_time(), outcome(SUITES[suite], seed)
        pipe.send(Result(*found, seconds=round(time.process_time() - start, 3)))


def outcomes(suite, seeds, jobs):
    """Yields (seed, result). A worker that dies costs only the problem that it was on."""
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
                    detail = f"exit code {worker.exitcode}"
                    yield left[0], Result("wrong", "a crash or a hang", detail)
                    start(left[1:])


def run(suite, seeds, jobs, record, label):
    for done, (seed, result) in enumerate(outcomes(suite, seeds, jobs), 1):
        record.add(seed, result._replace(label=label))
        if result.kind:
            print(f"{seed}: {result.kind}: {result.detail[:200]}", flush=True)
            print(f"    {SUITES[suite](seed)}", flush=True)
        if sys.stderr.isatty():
            print(f"{done:,} of {len(seeds):,}", end="\r", file=sys.stderr)


def report(results):
    """Prints the faults and the table. Returns whether the library was at fault."""
    counts = Counter(result.outcome for result in results.values())
    faults, labels = defaultdict(list), defaultdict(list)
    for seed, result in sorted(results.items()):
        faults[result.kind].append(seed)
        labels[result.label].append(seed)
    for kind in sorted(filter(None, faults)):
        print(f"{kind} ({len(faults[kind])}):", *faults[kind])
    print("\n| Outcome | Problems |\n|---|--:|")
    for name, meaning in OUTCOMES.items():
        if counts[name] or name in ("unanswered", "wrong"):
            print(f"| {meaning} | {counts[name]:,} |")
    seconds = sum(result.seconds for result in results.values())
    print(f"\n{len(results):,} problems in {seconds:,.0f} processor-seconds")
    for label in filter(None, labels):
        seeds = labels[label]
        print(f"{label}: {len(seeds):,} of the seeds from {seeds[0]:,} to {seeds[-1]:,}")
    return bool(counts["wrong"] or counts["unanswered"])


def main():
    parser = argparse.ArgumentParser(prog="python -m stress", description=__doc__)
    parser.add_argument("count", type=int, nargs="?", default=1000, help="how many problems")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--suite", choices=SUITES, default="hard")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    parser.add_argument("--seeds", type=int, nargs="+", help="these seeds, in place of a range")
    parser.add_argument("--replay", type=int, metavar="SEED", help="one problem, with a traceback")
    parser.add_argument("--record", metavar="FILE", help="add to this file, skipping its seeds")
    parser.add_argument("--label", default="", help="recorded with each outcome, such as a commit")
    parser.add_argument("--again", action="store_true", help="also rerun the record's failures")
    arguments = parser.parse_args()
    if arguments.replay is not None:
        problem = SUITES[arguments.suite](arguments.replay)
        print(problem, flush=True)
        print(OUTCOMES[judge(problem)])
        return
    seeds = arguments.seeds or range(arguments.first, arguments.first + arguments.count)
    try:
        record = Record(arguments.record, arguments.suite)
    except (RecordError, OSError) as error:
        parser.error(str(error))
    failed = [seed for seed, result in record.results.items() if result.kind and arguments.again]
    seeds = failed + [seed for seed in seeds if seed not in record.results]
    run(arguments.suite, seeds, max(arguments.jobs, 1), record, arguments.label)
    sys.exit(report(record.results))


if __name__ == "__main__":
    main()
