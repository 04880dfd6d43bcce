"""A search over an integer: each value in turn, until an argument covers all that are left."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import count

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.equality import holds
from symq.kernel.syntax import free, kinds, plain, substitute
from symq.kernel.terms import INFINITY, Term
from symq.model import exact
from symq.model.enclosure import approximate
from symq.model.evaluate import evaluate
from symq.model.folding import closed
from symq.model.specialise import specialise
from symq.theory.chain.process import Process
from symq.theory.design.beyond import Beyond, never
from symq.theory.design.problem import Problem
from symq.theory.guessed_measures import stability
from symq.theory.quantity import Quantity, may_be_infinite
from symq.theory.theorem import Unsupported, inference

# A number lies between these two. They are the same if it is known exactly.
Span = tuple[Term, Term]

_MOST_VALUES, _LATE = 2_000, 12
# Values that are tried beyond the best so far, and those up to which long sums are exact.
_AFTER_BEST, _EXACT = 200, 60
_ADVICE = "a search over an integer needs numbers for {}"


@dataclass(frozen=True)
class Trial:
    """The sides at one value of the parameter. None if there is no equilibrium."""

    at: int
    sides: Mapping[Term, Span] | None
    # For a target, whether it is met.
    meets: bool = False


@dataclass(frozen=True)
class Scan:
    """Every admissible value up to the last of `trials` is among them."""

    trials: tuple[Trial, ...]
    best: Trial | None
    # Why no later value will do. None if there is none, or the first was wanted.
    beyond: Beyond | None
    # Of the body, if that is where the numbers came from.
    formula: Term | None


@inference()
def by_each_value(process: Process, problem: Problem) -> Quantity:
    found = _scan(problem := problem.afresh(process, True))
    answer = Quantity(problem.search, method="integer_search", evidence=found)
    if found.best is None or found.best.sides is None:
        what = "meets the condition" if problem.is_threshold else "gives an equilibrium"
        why = f"no value of {problem.search.parameter} {what}"
        return replace(answer, undefined=why)
    if problem.asks_place:
        return replace(answer, value=t.number(found.best.at))
    lo, hi = _span(problem.search.body, found.best, problem)
    return replace(answer, value=lo) if lo == hi else replace(answer, bounds=(lo, hi))


def _scan(problem: Problem) -> Scan:
    trials, best, beyond, patience = list[Trial](), None, None, 1
    for k in _admissible(problem):
        trials.append(trial := _trial(problem, k))
        if _improves(problem, trial, best):
            best, patience = trial, len(trials) + 1
            if problem.search.kind == "least":
                break
        elif len(trials) >= patience:  # The argument is costly, so it is tried ever less often.
            since = len(trials) - (trials.index(best) if best else 0)
            patience += 1 + since // 3
            if beyond := never(problem, _wanted(problem, best), k + 1, since > _LATE):
                break
            if best and k > 2 * abs(best.at) + _AFTER_BEST:
                c = problem.search.parameter
                raise Unsupported(
                    f"it is {c} = {best.at} up to {k}, but later values were not ruled out"
                )
    return Scan(tuple(trials), best, beyond, problem.formula)


def _admissible(problem: Problem) -> Iterator[int]:
    """In order. It ends only if no greater value is admissible."""
    c, facts = problem.search.parameter, t.all_of(*problem.admissible)
    if others := free(facts) - {c}:
        raise Unsupported(_ADVICE.format(" and ".join(sorted(map(str, others)))))
    limits = (x.right for x in problem.admissible if isinstance(x, t.Ge | t.Gt) and x.left == c)
    if not (lows := [x for x in limits if x.is_Rational]):
        raise Unsupported(f"{c} has no least value; declare one, as in `param {c} in 1..`")
    for k in count(first := math.ceil(t.fraction(max(lows)))):
        clock.tick()
        if evaluate(facts, {c: k}):
            yield k
        elif holds(t.Lt(c, t.number(k)), problem.process.parameters):
            return
        if k - first > _MOST_VALUES:
            raise Unsupported(f"it was not settled by the values of {c} up to {k}")


def _trial(problem: Problem, k: int) -> Trial:
    c, formulas = problem.search.parameter, problem.formulas
    applies = closed(substitute(t.all_of(*problem.conditions), {c: t.number(k)}))
    if applies is False and problem.is_unstable_elsewhere:
        return Trial(k, None)
    known = {x: substitute(y.value, {c: t.number(k)}) for x, y in formulas.items() if applies}
    spans = {x: span for x, y in known.items() if (span := _measured(y, abs(k) > _EXACT))}
    if rest := [x for x in problem.sides if x not in spans]:
        solution = problem.solution(model := specialise(problem.asking(rest), {c: t.number(k)}))
        if problem.is_passed_over(solution):
            return Trial(k, None)
        values = {x.name: x for x in solution.values}
        for place, side in enumerate(rest):
            value = values.get(f"#{place}")
            if value is None or not value.is_answered or value.is_undefined:
                why = value.reason if value else solution.reason
                raise Unsupported(f"at {c} = {k}, {why or 'a measure was not worked out'}")
            span = (value.exact is not None and _measured(value.exact)) or value.bounds
            if not span or value.conditions or stability(solution):
                names = (str(x.name) for x in model.parameters)
                raise Unsupported(_ADVICE.format(" and ".join(names) or "its measures"))
            spans[side] = span
    trial = Trial(k, spans)
    return Trial(k, spans, problem.is_threshold and _truth(problem.search.body, trial, problem))


def _measured(term: Term, is_long: bool = False) -> Span | None:
    """None if it has symbols or no value."""
    if free(term):
        return None
    if may_be_infinite(term):
        return (INFINITY, INFINITY) if closed(term) == math.inf else None
    if is_long and t.Sum in kinds(term) and (near := approximate(term)) and near.bounds:
        return near.bounds
    if exact.is_rational(value := closed(term)):
        return t.number(value), t.number(value)
    return (term, term) if approximate(term) else None


def _span(side: Term, trial: Trial, problem: Problem) -> Span:
    assert trial.sides is not None
    if side in trial.sides:
        return trial.sides[side]
    value = substitute(side, {problem.search.parameter: t.number(trial.at)})
    if free(value):
        raise Unsupported(_ADVICE.format(" and ".join(sorted(map(str, free(value))))))
    return value, value


def _compared(kind: type, a: Span, b: Span) -> bool:
    """It must come out the same wherever in their spans the two lie."""
    is_exact = a[0] == a[1] and b[0] == b[1]
    signs = {
        exact.compare(evaluate(x, {}), evaluate(y, {})) for x, y in {(a[0], b[1]), (a[1], b[0])}
    }
    if not is_exact and signs not in ({1}, {-1}):
        raise Unsupported("two numbers that are only enclosed are too close to be compared")
    return bool(evaluate(kind(t.number(signs.pop()), t.ZERO), {}))


def _truth(condition: Term, trial: Trial, problem: Problem) -> bool:
    match condition := plain(condition):
        case t.Compare(left, right):
            return _compared(type(condition), *(_span(x, trial, problem) for x in (left, right)))
        case t.Not(inner):
            return not _truth(inner, trial, problem)
        case t.And() | t.Or():
            parts = (_truth(x, trial, problem) for x in condition.args)
            return all(parts) if isinstance(condition, t.And) else any(parts)
    return bool(evaluate(condition, {problem.search.parameter: trial.at}))


def _improves(problem: Problem, trial: Trial, best: Trial | None) -> bool:
    """A tie goes to the value that came first."""
    if problem.is_threshold or trial.sides is None:
        return trial.meets
    new, old = (_span(problem.search.body, x, problem) for x in (trial, best or trial))
    return best is None or _compared(t.Gt if problem.is_maximum else t.Lt, new, old)


def _wanted(problem: Problem, best: Trial | None) -> Term:
    """What a later value would have to meet, in order to change the answer."""
    body = problem.search.body
    if problem.is_threshold or best is None:
        return body if problem.is_threshold else t.Eq(body, body)
    lo, hi = _span(body, best, problem)
    if t.Exp in kinds(lo) and (near := approximate(lo)) and near.bounds:
        lo, hi = near.bounds
    return t.Gt(body, lo) if problem.is_maximum else t.Lt(body, hi)
