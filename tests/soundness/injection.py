"""Make one untrusted function at a time return something wrong, and look for a false answer.

    python tests/soundness/injection.py [--sample N] [--seed S] [--part I/N] [--only TEXT]
        [--minutes M]

Each function gets each kind of fault, on a model that reaches it. The answer must stay right, or
become unknown. With `--sample`, only so many are tried, on a few quick models.
"""

import argparse
import math
import os
import pickle
import random
import signal
import sys
import time
import traceback
from collections import Counter, defaultdict
from pathlib import Path

TESTS = Path(__file__).parents[1]
sys.path[:0] = [str(TESTS.parent), str(TESTS)]
os.environ["SYMQ_INLINE"] = "1"

from soundness import faults  # noqa: E402

_CHEAPEST = 4  # A function is tried on one of so many models that reach it.


def cases(is_quick):
    """Each line has a command, a model, perhaps claims, and a star if it is quick."""
    for line in (TESTS / "soundness" / "injected.txt").read_text().splitlines():
        words = line.partition("#")[0].split()
        if words and (words[0] == "*" or not is_quick):
            yield tuple(words[words[0] == "*" :])


def loaded(case):
    from symq.readers.load import load

    return load(TESTS / "models" / case[1] if "." in case[1] else case[1])


def answer(case, seconds):
    """As the command line would find it. None if the model is refused."""
    from symq.api import proving, solving
    from symq.api.worker import Worker
    from symq.errors import ModelError

    try:
        with Worker() as worker:
            if case[0] == "solve":
                return solving.find(worker, loaded(case), seconds)
            task = proving.plan(worker, loaded(case), case[2:], seconds)
            return task, list(proving.examine(worker, task))
    except ModelError:
        return None


def forked(seconds, work, *arguments):
    """What `work` returns in a process of its own, so that no cache keeps a fault."""
    reading, writing = os.pipe()
    if not (child := os.fork()):
        try:
            signal.alarm(int(seconds) + 1)
            with os.fdopen(writing, "wb") as pipe:
                pipe.write(pickle.dumps(work(*arguments)))
        finally:
            os._exit(0)
    os.close(writing)
    with os.fdopen(reading, "rb") as pipe:
        data = pipe.read()
    os.waitpid(child, 0)
    return pickle.loads(data) if data else None


def run(case, fault, seconds):
    faults.fault, start = fault, time.process_time()
    found = answer(case, seconds)
    return found, fault.reached, fault.has_struck, time.process_time() - start


def falsehoods(case, right, given):
    from soundness import judge

    try:
        if case[0] == "solve":
            return list(dict.fromkeys(judge.false_solution(loaded(case), right, given)))
        return list(dict.fromkeys(judge.false_results(right, given)))
    except Exception:
        return [f"the answer could not be judged: {traceback.format_exc(limit=-1)}"]


def record(case, found):
    from symq.api import solution_summary, summary

    if case[0] == "solve":
        return solution_summary.record(loaded(case), found), list(solution_summary.details(found))
    return summary.record(*found)


def outcome(case, right, fault, seconds):
    given, _, has_struck, _ = forked(seconds, run, case, fault, seconds) or (None, (), True, 0)
    if not has_struck:
        return "that changed nothing", []
    if given is None:
        return "with no answer", []
    if record(case, given) == record(case, right):
        return "with the same answer", []
    if (false := forked(120, falsehoods, case, right, given)) is None:
        return "false", ["the answer could not be judged"]
    return "false" if false else "with a weaker or respelt answer", false


def main(sample, seed, part, only, minutes=math.inf):
    deadline = time.monotonic() + 60 * minutes
    faults.install()
    chance, tally, reaching, right = random.Random(seed), Counter(), defaultdict(list), {}
    for case in cases(bool(sample)):
        loaded(case)
        found = forked(120, run, case, faults.Fault(), 120)
        assert found and found[0], f"{case} has no answer even without a fault"
        right[case], reached, _, seconds = found
        for name in reached:
            reaching[name].append((seconds, case))
    names = [x for x in dict.fromkeys(faults.FUNCTIONS) if x in reaching and only in x]
    trials = [(x, kind, chance.random()) for x in names for kind in faults.KINDS]
    first, step = map(int, part.split("/"))
    # In a random order, so that a run which is cut short is a fair sample.
    for name, kind, luck in chance.sample(trials, sample or len(trials))[first - 1 :: step]:
        if time.monotonic() > deadline:
            break
        options = reaching[name] if sample else sorted(reaching[name])[:_CHEAPEST]
        seconds, case = options[int(luck * len(options))]
        fault = faults.Fault(name, kind, 1 if int(1000 * luck) % 3 else 0.4, luck)
        what, false = outcome(case, right[case], fault, 4 + 5 * seconds)
        tally[what] += 1
        if false:
            print(f"{name}, {kind}, on {' '.join(case)}: {false[0][:300]}", flush=True)
    packages = Counter(x.split(".")[1] for x in set(faults.FUNCTIONS) - set(reaching))
    print(f"{len(names)} functions were reached; not reached: {dict(packages)}")
    print(", ".join(f"{n} {what}" for what, n in tally.most_common()) + f"; {tally['false']} false")
    return tally["false"] > 0


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--sample", type=int, default=0)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--part", default="1/1", help="to share a run among processes")
    parser.add_argument("--minutes", type=float, default=math.inf, help="stop after so long")
    parser.add_argument("--only", default="", help="the functions whose names contain this")
    sys.exit(main(**vars(parser.parse_args())))
