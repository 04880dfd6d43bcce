"""A product along a path, from the ratio of the probabilities of neighbouring states.

Detailed balance gives that ratio in any reversible chain. So does the balance equation of a
state that is entered from one neighbour only, as in an age process.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import combinations, permutations

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.normal import Stuck, branches
from symq.kernel.poly import Poly, atom, constant, product
from symq.kernel.syntax import is_integer, kinds, substitute
from symq.kernel.terms import INFINITY, MINUS_INFINITY, ONE, ZERO, Term
from symq.model.folding import fold
from symq.model.model import Variable
from symq.model.space import bounds, membership
from symq.search.candidate import Candidate, pi
from symq.search.working import Line, Step
from symq.simplify.formal import factors, formal, solutions_for
from symq.simplify.piecewise import multiplied, resolved, stretches
from symq.simplify.scope import Scope
from symq.simplify.size import size
from symq.simplify.tidy import linear, tidy
from symq.theory.chain.jumps import Jump, by_cases, substituted, summed
from symq.theory.chain.process import Process
from symq.theory.laws.tables import chosen, named_values

Point = Mapping[Symbol, Term]


def moves(process: Process) -> list[Jump]:
    """The transitions, with guards that do not yet ask whether the target is a state."""
    return [case for transition in process.model.transitions for case in by_cases(transition)]


def shift(jump: Jump) -> dict[Symbol, int] | None:
    """What `jump` adds to each variable that it changes, if that is always the same."""
    changes = {x: formal(t.sub(new, x)).expanded() for x, new in jump.updates}
    if not all(change.is_constant and change.offset % 1 == 0 for change in changes.values()):
        return None
    return {x: int(change.offset) for x, change in changes.items() if change}


def rate(process: Process, source: Point, target: Point, scope: Scope) -> Term:
    """q(source, target), for two points that the scope knows to be states."""
    parts = []
    for jump in moves(process):
        new = {x: substitute(dict(jump.updates).get(x, x), source) for x in process.variables}
        gaps = [formal(t.sub(new[x], target[x])).expanded() for x in new]
        if any(gap and gap.is_constant for gap in gaps):
            continue
        lands = (t.Eq(new[x], target[x]) for x, gap in zip(new, gaps, strict=True) if gap)
        part = summed(substituted(jump, source), substitute(jump.rate, source), t.all_of(*lands))
        parts.append(simplified(part, scope) if jump.ranges else part)
    return resolved(t.add(*parts), scope)


def base(variable: Variable) -> Term:
    """Where a path starts."""
    ends = (x for x in (variable.lo, variable.hi) if x not in (INFINITY, MINUS_INFINITY))
    return next(ends, ZERO)


def reversible(process: Process, scope: Scope) -> Iterator[Candidate]:
    """Raise one variable at a time. An equation between the variables fixes one of them."""
    fixed = determined(process)
    variables = [x for x in process.model.variables if x.symbol not in fixed]
    weights, lines = [], []
    for place, variable in enumerate(variables):
        here = {x.symbol: x.symbol if i <= place else base(x) for i, x in enumerate(variables)}
        here |= {x: linear(substitute(term, here), scope) for x, term in fixed.items()}
        here = {x: here[x] for x in process.variables}
        inner = scope.given(*(bounds(x) for x in variables[:place]))
        found = (_along_names if variable.names else _along)(process, variable, here, inner)
        if found is None:
            return
        weights.append(_symmetric(found[0], fixed, scope))
        lines += found[1]
    yield Candidate.of(weights, (Step("detailed", tuple(lines)),))


def determined(process: Process) -> dict[Symbol, Term]:
    """The variables that equations in the state space fix, in terms of the others."""
    fixed: dict[Symbol, Term] = {}
    for line in process.model.constraints:
        if isinstance(line.condition, t.Eq):
            gap = formal(substitute(t.sub(*line.condition.args), fixed))
            for x in reversed([x for x in process.variables if x not in fixed]):
                if (value := solutions_for(gap, x)) is not None and is_integer(value):
                    fixed = {y: substitute(term, {x: value}) for y, term in fixed.items()}
                    fixed[x] = value
                    break
    return fixed


def _symmetric(weight: Term, fixed: Point, scope: Scope) -> Term:
    """With the name of a fixed variable in the place of its value."""
    return weight.xreplace({linear(term, scope): x for x, term in fixed.items() if term.args})


def _step(process: Process, here: Point, there: Point, scope: Scope) -> tuple[Term, Line] | None:
    inside = t.all_of(*membership(process.model))
    scope = scope.given(*(substitute(inside, point) for point in (here, there)))
    forward, back = rate(process, here, there, scope), rate(process, there, here, scope)
    if back is ZERO or scope.equal(back, ZERO):
        return None
    sides = (t.mul(pi(*x.values()), tidy(q, scope)) for x, q in ((here, forward), (there, back)))
    return simplified(t.div(forward, back), scope), Line(tuple(sides))


def simplified(ratio: Term, scope: Scope) -> Term:
    """Choices may cancel, as they do in the Metropolis rule."""
    if {t.Min, t.Max, t.If, t.Sum} & kinds(ratio):
        with suppress(Stuck):
            if len(found := {poly.factored() for _, poly in branches(ratio, scope.context)}) == 1:
                return found.pop().term()
    return ratio


def _along(
    process: Process, variable: Variable, here: Point, scope: Scope
) -> tuple[Term, list[Line]] | None:
    x = variable.symbol
    there = {y: linear(substitute(term, {x: t.plus(x, 1)}), scope) for y, term in here.items()}
    if (found := _step(process, here, there, scope)) is None:
        return None
    facts = (substitute(fact, here) for fact in membership(process.model))
    return along(variable, found[0], scope, list(facts)), [found[1]]


def _along_names(
    process: Process, variable: Variable, here: Point, scope: Scope
) -> tuple[Term, list[Line]] | None:
    x, values = variable.symbol, named_values(variable)
    weights, lines = {values[0]: ONE}, []
    for _ in values:
        for old, new in ((a, b) for a in list(weights) for b in values if b not in weights):
            if found := _step(process, {**here, x: old}, {**here, x: new}, scope):
                weights[new] = t.mul(weights[old], found[0])
                lines.append(found[1])
                break
    if len(weights) < len(values):
        return None
    return chosen([(t.Eq(x, value), weights[value]) for value in values]), lines


def along(variable: Variable, ratio: Term, scope: Scope, facts: Sequence[Term] = ()) -> Term:
    """w with w(x + 1) = ratio * w(x), and w = 1 at the base. `facts` are known of x."""
    x, start = variable.symbol, base(variable)
    if variable.lo is not MINUS_INFINITY:
        return _upward(ratio, x, start, variable.hi, scope, facts)
    back = t.div(ONE, substitute(ratio, {x: t.plus(t.neg(x), -1)}))
    mirrored = _upward(back, x, linear(t.neg(start), scope), INFINITY, scope, ())
    below = substitute(mirrored, {x: t.neg(x)})
    if variable.hi is not INFINITY:
        return below
    return t.If(t.Ge(x, start), _upward(ratio, x, start, INFINITY, scope, ()), below)


def _upward(
    ratio: Term, x: Symbol, lo: Term, hi: Term, scope: Scope, facts: Sequence[Term]
) -> Term:
    k = t.integer("#k")
    last = hi if hi is INFINITY else t.plus(hi, -1)
    cases, before = [], ONE
    pieces = stretches(substitute(ratio, {x: k}), k, lo, last, scope)
    for place, (first, final, term) in enumerate(pieces):
        end = final if final is INFINITY else linear(t.plus(final, 1), scope)
        inner = scope.given(t.between(first, x, end), *facts)
        # After one step the next formula takes over.
        if not place and first == final and len(pieces) > 1:
            cases.append((t.Eq(x, first), ONE))
        elif not (first == final and place + 1 < len(pieces)):
            stop = end if place and first == final else x
            weight = t.mul(before, multiplied(term, k, first, stop, inner))
            cases.append((t.Le(x, end), gathered(weight, scope)))
        if end is not INFINITY:
            before = t.mul(before, multiplied(term, k, first, end, scope))
    return chosen(cases)


def gathered(term: Term, scope: Scope) -> Term:
    """With (n + 1)!/n! as n + 1, and N!/(n! (N - n)!) as a binomial coefficient."""
    poly = formal(tidy(term, scope)).factored()
    while change := next(_identities(factors(poly)[1], scope), None):
        poly = (poly * change).factored()
    return poly.term()


def _identities(found: Mapping[Term, int], scope: Scope) -> Iterator[Poly]:
    """Forms of the number 1 that cancel some factorials."""
    powers = {x: times for x, times in found.items() if isinstance(x, t.Factorial)}
    for top, other in permutations(powers, 2):
        gap = formal(t.sub(top.argument, other.argument)).expanded()
        if powers[top] * powers[other] < 0 and gap.is_constant and 0 < gap.offset <= 4:
            extra = (formal(top.argument) - constant(i) for i in range(int(gap.offset)))
            one = product(x.factored() for x in extra) * atom(other) * atom(top, -1)
            yield one ** (1 if powers[top] > 0 else -1)
    for pair in combinations([x for x in powers if powers[x] < 0], 2):
        a, b = sorted((x.argument for x in pair), key=lambda x: (scope.is_constant(x), size(x)))
        top = fold(t.Factorial, [whole := linear(t.add(a, b), scope)])
        if whole.is_Integer or powers.get(top, 0) > 0:
            yield atom(t.Binomial(whole, a)) * product(map(atom, pair)) * formal(top) ** -1


def renewal(process: Process, scope: Scope) -> Iterator[Candidate]:
    """One variable, which moves a step at a time in one direction and is otherwise reset."""
    if len(process.variables) > 1 or (variable := process.model.variables[0]).names:
        return
    x, shifts = variable.symbol, [shift(jump) for jump in moves(process)]
    ends = ({x: x}, {x: t.plus(x, 1)})
    inner = scope.given(
        *(substitute(fact, end) for fact in membership(process.model) for end in ends)
    )
    leaving = t.add(*(summed(j, j.rate, t.Ne(dict(j.updates).get(x, x), x)) for j in process.jumps))
    for direction, (source, target) in ((1, ends), (-1, ends[::-1])):
        if None not in shifts or any(s and s != {x: direction} for s in shifts):
            continue
        entering = rate(process, source, target, inner)
        out = resolved(substitute(leaving, target), inner)
        if entering is not ZERO and out is not ZERO:
            ratio = t.div(entering, out) if direction > 0 else t.div(out, entering)
            sides = (
                t.mul(pi(target[x]), tidy(out, inner)),
                t.mul(pi(source[x]), tidy(entering, inner)),
            )
            weight = along(variable, simplified(ratio, inner), scope)
            yield Candidate.of([weight], (Step("renewal", (Line(sides),)),))
