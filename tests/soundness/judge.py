"""Whether an answer that was given under a fault says anything false.

It is held against the answer without the fault, by exact evaluation at admissible points. The two
may be spelt differently, and the first may say less.
"""

import zlib
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import islice, product

from soundness.mutants import refutation_fault

from symq.api.proving import examine
from symq.api.worker import Worker
from symq.kernel import terms as t
from symq.kernel.syntax import free, substitute, subterms
from symq.model import exact
from symq.model.enclosure import approximate
from symq.model.evaluate import assignments, evaluate, holds
from symq.model.exact import Undecided, Undefined
from symq.model.space import assumed
from symq.model.spelling import text
from symq.refute.sampling import Sampler
from symq.tactics.prove import prove
from symq.theory.chain.process import process_of
from symq.theory.conclusion import extends

SKIP = object()


def anything(name):
    """A function that tells its arguments apart, for an unknown such as p(n, t)."""
    return lambda *key: 1 + Fraction(zlib.crc32(repr((name, key)).encode()) % 997, 997)


def places(model, terms=()):
    """Values for the parameters and the state, and for whatever else `terms` mention."""
    model, known = process_of(model).model, process_of(model).names
    heads = {x.name for y in terms for x in subterms(y) if isinstance(x, t.Ref)}
    others = sorted({x for y in terms for x in free(y)} - known, key=str)
    for point in filter(None, islice(Sampler.of_states(model).points(), 0, 30, 3)):
        for k in (0, 1, 2) if others else (0,):
            more = {x: k if x.is_integer else Fraction(k + 1, 3) for x in others}
            yield {**more, **{x: anything(x.name) for x in heads - known}, **point.values}


def value(term, at):
    """None where it is undefined."""
    try:
        return evaluate(term, at)
    except Undefined:
        return None
    except Undecided:
        numbers = {x: t.number(at[x]) for x in free(term) if exact.is_rational(at.get(x))}
        near = approximate(substitute(term, numbers))
        return SKIP if near is None else near.decimal


def differ(a, b):
    if a is SKIP or b is SKIP or a == b:
        return False
    if None in (a, b) or isinstance(a, tuple) or isinstance(b, tuple):
        return True
    return abs(float(a) - float(b)) > 1e-9 * max(abs(float(a)), abs(float(b)))


def is_true(condition, at):
    with suppress(Undecided):
        return holds(condition, at)
    return False


def shown_names(term):
    return [term] if isinstance(term, t.Named) else [x for y in term.args for x in shown_names(y)]


def misnamed(terms, definitions, at):
    """A formula shows a name for its body, so each must be what it was defined to be."""
    for name in {x for y in terms for x in shown_names(y)}:
        if name.head in definitions and differ(value(name, at), value(definitions[name.head], at)):
            yield f"{text(name.head)} is not what it is defined to be"


def unrolled_names(model):
    return {x.head: x.body for x in process_of(model).model.definitions if x.head.is_Symbol}


def table(formulas, at):
    """The values that formulas give to each left side, such as p(3)."""
    found = defaultdict(list)
    for x in (x for x in formulas if is_true(x.condition, at)):
        key = (x.left.name, argument(t.Vector(*x.left.args[1:]), at)) if is_member(x.left) else None
        left = value(x.left, at) if key is None and x.left.args else 0
        right = value(x.right, at)
        if key is None and x.left.args and not {left, right} & {None, SKIP}:
            found["equation"].append(left - right)
        else:
            found[key or x.left].append(right)
    return found


def argument(term, at):
    """An event such as n = k is known by its count and its level, and not by its truth."""
    if isinstance(term, t.Vector):
        return tuple(argument(x, at) for x in term.args)
    return (term.left, value(term.right, at)) if isinstance(term, t.Eq) else value(term, at)


def is_member(term):
    return isinstance(term, t.Ref)


def rates_of(jumps, at):
    """The total rate to each target."""
    found = defaultdict(int)
    for jump in jumps:
        for inner in assignments(jump.ranges, at):
            if holds(jump.guard, inner):
                target = {x: evaluate(new, inner) for x, new in jump.updates}
                key = frozenset((x, new) for x, new in target.items() if new != at[x])
                found[jump.label, key] += evaluate(jump.rate, inner)
    return {key: rate for key, rate in found.items() if rate}


def false_findings(model, right, given):
    terms = [y for x in (*right.formulas, *given.formulas) for y in vars(x).values()]
    terms += [rate for x in (right, given) for _, rate in x.rates]
    named = {x.left: x.right for x in given.formulas if x.left.is_Symbol and x.condition is t.TRUE}
    shown = [*(x.right for x in given.formulas), *(x.rate for x in given.reversed)]
    # A name that a search chose states nothing. Where a formula shows it, `misnamed` judges it.
    solved = getattr(right.evidence, "model", model) if right.claim == "productform" else model
    chosen = {x.head for x in solved.definitions} - {x.head for x in model.definitions}
    for at in places(model, terms):
        yield from misnamed(shown, unrolled_names(model) | named, at)
        wanted = table([x for x in right.formulas if x.left not in chosen], at)
        for key, found in table(given.formulas, at).items():
            if any(key in wanted and all(differ(x, y) for y in wanted[key]) for x in found):
                yield f"{key} is {found}, and not {wanted[key]}"
        for (name, a), (other, b) in product(right.rates, given.rates):
            if name == other and differ(value(a, at), value(b, at)):
                yield f"{name} has the rate {text(b)}"
        with suppress(Undecided):
            if rates_of(right.reversed, at) != rates_of(given.reversed, at):
                yield "the reversed rates are wrong"


def false_results(right, given):
    """Each is a task with its findings."""
    (task, found), wanted = given, {x.result.claim: x for x in right[1]}
    model = task.model
    if all(x.result.is_unknown for x in found):
        return
    if model != right[0].model:  # The solver has guessed something else, which is then the claim.
        if not extends(right[0].given, model):
            yield "the verdicts are on another chain"
        with Worker() as worker:
            wanted = {x.result.claim: x for x in examine(worker, task)}
    for result, condition in ((x.result, x.condition) for x in found):
        truth = wanted.get(result.claim)
        if result.is_unknown or truth is None or truth.result.is_unknown:
            continue
        old = truth.result
        if result.verdict != old.verdict:
            yield f"{result.claim} is {result.verdict}"
        elif result.is_refuted and result.counterexample != old.counterexample:
            own = process_of(model).model
            yield from filter(None, [refutation_fault(own, result.claim, result.counterexample)])
        elif result.proof.statement != old.proof.statement:
            yield from false_findings(model, old, result)
        for name, holds_here in result.properties.items():
            if {holds_here, old.properties.get(name)} == {True, False}:
                yield f"{name} is {holds_here}"
        is_new = condition is not None and condition != truth.condition
        if is_new and prove(assumed(model, [condition]), [result.claim], 20)[0].is_refuted:
            yield f"{result.claim} does not hold if {text(condition)}"


def rows(solution):
    own = ((x.name, x.values) for x in solution.nodes)
    classes = ((str(x.states), x.values) for x in solution.classes)
    return {(k, x.name): x for k, row in (("", solution.values), *own, *classes) for x in row}


def formulas(solution, at):
    """Each formula of a solution that applies at this point, by what it is a formula for."""
    for where in (solution, *(x for x in solution.cases if is_true(x.condition, at))):
        yield from (("pi", x) for x in (where.pi, where.shown) if x is not None)
        values = rows(where) if where is solution else {("", x.name): x for x in where.values}
        for key, x in (x for x in values.items() if all(is_true(c, at) for c in x[1].conditions)):
            yield from ((key, y) for y in (x.exact, x.shown) if y is not None and y != x.asked)
    for x in solution.classes:
        yield from zip(map(str, x.states), x.probabilities, strict=True)
    for x in solution.transient:
        ends = (str((x.state, y.states)) for y in solution.classes)
        yield from zip(ends, x.absorption, strict=True)
    for x in solution.overloads:
        yield from (((x.node, k), y) for k, y in enumerate((x.load, x.servers)) if y is not None)


def false_solution(model, right, given):
    is_judged = given.proof is not None and right.proof is not None
    if is_judged and (
        given.verdict != right.verdict or {given.unique, right.unique} == {True, False}
    ):
        yield f"it is {given.verdict}, with unique = {given.unique}"
    for key, x in rows(given).items():
        old = rows(right).get(key)
        if old and None not in (x.decimal, old.decimal) and differ(x.decimal, old.decimal):
            yield f"{key} is {x.decimal}"
        if old and old.is_answered and x.is_answered and x.is_undefined != old.is_undefined:
            yield f"{key} has is_undefined = {x.is_undefined}"
        if old and x.bounds and old.decimal is not None:
            lo, hi = (float(y) for y in x.bounds)
            if differ(old.decimal, min(max(old.decimal, lo), hi)):
                yield f"{key} lies between {lo} and {hi}"
    if given.proof is None:  # Its measures then carry all their conditions themselves.
        right = replace(right, conditions=())
    names = unrolled_names(model) | {x.head: x.body for x in given.definitions}
    for at in () if given.roots or right.roots else places(assumed(model, given.conditions)):
        if not all(is_true(x, at) for x in right.conditions if not isinstance(x, t.Ne)):
            yield f"the conditions {list(map(text, given.conditions))} are not enough"
        elif all(is_true(x, at) for x in right.conditions):
            wanted = {k: value(x, at) for k, x in reversed(list(formulas(right, at)))}
            at = {**{x.head: value(x.body, at) for x in given.definitions}, **at}
            yield from misnamed([x for _, x in formulas(given, at)], names, at)
            for key, x in formulas(given, at):
                if key in wanted and differ(value(x, at), wanted[key]):
                    yield f"{key} is {text(x)[:200]}"
