"""Change one token of a model, and check the prover's verdicts by exact evaluation.

    python tests/soundness/mutants.py COUNT [--seed N] [--seconds S] [FILE]...

A claim that is proved must survive a search for a counterexample, and a counterexample must
give the same two sides again from nothing but what it reports. The default files are the
bundled derivations.
"""

import argparse
import random
import re
import sys
from collections import Counter
from contextlib import suppress
from itertools import islice
from pathlib import Path

from symq.errors import ModelError
from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.syntax import free
from symq.model import exact
from symq.model import model as language
from symq.model.evaluate import evaluate, holds, member_name
from symq.model.exact import Undecided, Undefined
from symq.model.family import Family
from symq.model.instance import Instance
from symq.model.point import Point
from symq.model.space import hypotheses, membership
from symq.model.states import recognise
from symq.readers.language import read_model
from symq.refute.loops import unbalanced_loop
from symq.refute.sampling import Sampler
from symq.refute.search import search_claim
from symq.resources import derivations
from symq.tactics.prove import prove
from symq.theory.counterexamples.equations import CLAIMS, confirm
from symq.theory.counterexamples.loops import confirm_loop

_STEPS = 15_000  # in about a second
MUTABLE = re.compile(r"^(?!title|text|prove|disprove|find|#)\S.*(?:\n[ \t].*)*", re.M)
TOKEN = re.compile(r"->|\.\.|[<>!]=|\d+(?:\.\d+)?|\w+|[-+*/<>=~]")
ALIKE = ("+ -", "* /", "< <= > >=", "= != ~", "min max", "and or", "sum prod")


def mutate(text, chance):
    """`text` with one number, name or sign changed, and the line where that is."""
    tokens = [x for part in MUTABLE.finditer(text) for x in TOKEN.finditer(text, *part.span())]
    model = read_model(text)
    names = [p.name.name for p in model.parameters] + [v.symbol.name for v in model.variables]
    names += [d.head.name.name if d.head.args else d.head.name for d in model.definitions]
    groups = [*map(str.split, ALIKE), names, sorted({*re.findall(r"(\w+) in ", text)} - {*names})]

    def others(word):
        if word.isdigit():
            return [str(int(word) + 1), str(abs(int(word) - 1))]
        return [x for group in groups if word in group for x in group if x != word]

    token = chance.choice([x for x in tokens if others(x[0])])
    mutant = text[: token.start()] + chance.choice(others(token[0])) + text[token.end() :]
    return mutant, mutant.splitlines()[text.count("\n", 0, token.start())].strip()


def mutants(paths, seed):
    """Endless distinct mutants that can be read, from each file in turn."""
    chance, seen = random.Random(seed), set()
    texts = {Path(path).stem: Path(path).read_text(encoding="utf-8") for path in paths}
    while True:
        for name in chance.sample(sorted(texts), len(texts)):
            for _ in range(20):
                text, line = mutate(texts[name], chance)
                with suppress(ModelError):
                    if text not in seen and (model := read_model(text)).assertions:
                        seen.add(text)
                        yield f"{name} with `{line}`", model
                        break


def reported_values(model, parameters):
    """Values for the parameters, from a counterexample's list alone."""
    numbers = {name: exact.tidy(x) for name, x in parameters.items() if not free(x)}
    values = {}
    for p in model.parameters:
        if isinstance(p.head, t.Ref):
            default = parameters.get(member_name(p.name.name, *(x.args for x in p.head.args[1:])))
            listed = (x for x in numbers if re.match(rf"{re.escape(p.name.name)}[\[(]", x))
            reach = max((int(k) for x in listed for k in re.findall(r"\d+", x)), default=0)
            values[p.name] = Family(p, values, numbers, None, default, reach)
        else:
            values[p.name] = numbers[p.name.name]
    return values


def refutation_fault(model, claim, found):
    values = reported_values(model, found.parameters)
    for hypothesis in hypotheses(model):
        with suppress(Undecided):  # Only some members of a function are listed.
            if not holds(hypothesis, values):
                return "a hypothesis fails"
    if found.loop:
        loop = [recognise(model, state, values) for state in found.loop]
        again = [confirm_loop(model, loop, Point(model, values))]
    elif claim in CLAIMS:
        symbols = [variable.symbol for variable in model.variables]
        states = (recognise(model, x, values) for x in (found.state, found.target) if x)
        points = (Point(model, values | dict(zip(symbols, x, strict=True))) for x in states)
        again = [confirm(model, claim, point) for point in points]
    else:
        return None
    same = any(x and (x.lhs, x.rhs) == (found.lhs, found.rhs) for x in again)
    return None if same else "it does not fail again"


def mass_fault(model, point):
    """Whether the guess is seen not to be a distribution, by its series or near one state."""
    chain = Instance(model, point.values)
    states = [tuple(point.values[symbol] for symbol in chain.symbols)]
    for state in islice(states, 30):
        states += [x for x in chain.neighbours(state) if x not in states]
    try:
        masses = list(map(chain.pi, states))
        if any(exact.sign(mass) < 0 for mass in masses):
            return "the guess is negative"
        if model.guess.exact and exact.compare(exact.total(masses), 1) > 0:
            return "the guess sums to more than 1"
        if any(v.ranges or v.sequence for v in model.variables):
            return None
        ranges = [t.Range(v.symbol, v.lo, v.hi) for v in model.variables]
        inside = t.when(t.all_of(*membership(model)), model.guess.term)
        total = evaluate(t.over(t.Sum, inside, ranges), chain.values)
    except Undefined as error:
        return str(error)
    wrong = exact.compare(total, 1) if model.guess.exact else exact.sign(total) <= 0
    return f"the guess sums to {total}" if wrong else None


def proof_fault(model, claim, seconds):
    if claim == "kolmogorov":
        return unbalanced_loop(model, steps=_STEPS * seconds)
    if claim in CLAIMS:
        return search_claim(model, claim, steps=_STEPS * seconds)
    with clock.attempt(_STEPS * seconds):
        for point in filter(None, islice(Sampler.of_states(model).points(), 40)):
            with suppress(Undecided):
                if fault := mass_fault(model, point):
                    return f"{fault} at {point}"
    return search_claim(model, "global", steps=_STEPS * seconds) if claim == "stationary" else None


def examine(model, tally, seconds):
    """What is wrong with the verdicts on the claims that `model` states."""
    try:
        claims = [a.claim for a in model.assertions if a.claim in language.CLAIMS]
        results = prove(model, claims, seconds=20 * seconds)
    except ModelError:
        tally["refused as bad input"] += 1
        return
    for result in results:
        tally[result.verdict] += 1
        fault = None
        if result.is_proved:
            fault = proof_fault(model, result.claim, seconds)
        elif result.is_refuted:
            fault = refutation_fault(model, result.claim, result.counterexample)
        if fault:
            yield f"{result.claim} is {result.verdict}, but: {fault}"


def with_claims():
    """The bundled derivations that assert one of the usual claims."""
    lines = rf"(?m)^(dis)?prove .*\b({'|'.join(language.CLAIMS)})\b"
    return [x for x in derivations().values() if re.search(lines, x.read_text("utf-8"))]


def faults(count, tally, paths=(), seed=0, seconds=0.2):
    for name, model in islice(mutants(paths or with_claims(), seed), count):
        yield from (f"{name}: {fault}" for fault in examine(model, tally, seconds))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("count", type=int)
    parser.add_argument("paths", nargs="*")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--seconds", type=float, default=0.2, help="for each search")
    verdicts = Counter()
    for line in faults(tally=verdicts, **vars(parser.parse_intermixed_args())):
        verdicts["faults"] += 1
        print(line, flush=True)
    print(", ".join(f"{n} {what}" for what, n in verdicts.most_common()))
    sys.exit(verdicts["faults"] > 0)
