"""A finite boundary with a geometric tail, or a sum of such tails.

Far out, pi(n) = v z^n solves the balance equations when z is a root of their characteristic
polynomial. The roots inside the unit circle are kept, and the boundary fixes the constants.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.field import Field, Quotient, quotient
from symq.kernel.syntax import free
from symq.kernel.terms import ZERO, Term
from symq.model.evaluate import Values
from symq.model.folding import fold
from symq.model.model import Model
from symq.model.naming import unused
from symq.model.spelling import text
from symq.search.candidate import Candidate, pi, spare
from symq.search.linear import Singular, determinant, null_vector
from symq.search.listed import balance_lines
from symq.search.roots import TINY, approximately, coefficients, conjugates, isolated, sample, zeros
from symq.search.tails.boundary import Boundary, Ratio
from symq.search.tails.levels import Levels, Phase
from symq.search.working import Line, Step
from symq.simplify.arranging import as_product
from symq.simplify.formal import formal
from symq.simplify.scope import Scope
from symq.simplify.size import size
from symq.simplify.tidy import comparison, tidy
from symq.theory.chain.listing import Listing
from symq.theory.chain.process import Process
from symq.theory.laws.tables import shown_state
from symq.theory.theorem import Unsupported

_Z = Symbol("#z")
_MOST_PHASES, _MOST_PARAMETERS, _HIGHEST_DEGREE = 24, 3, 6


class Complex(Unsupported):
    """The language has no way to write the answer."""


def geometric(process: Process, scope: Scope) -> Iterator[Candidate]:
    model, levels = process.model, None
    with suppress(Unsupported):
        levels = Levels.of(Listing(process))
    if levels is None or len(levels.phases) > _MOST_PHASES:
        return
    stability = tuple(x for x in _drift(levels, scope) if not scope.holds(x))
    values = sample(model, stability)
    if is_unstable := values is None:
        values, stability = sample(model), ()
    if values is None:
        return
    scope = scope.given(*stability)
    polynomials = _characteristic(levels)
    usable = {x: times for x, times in polynomials.items() if not _is_hard(x, values)}
    ratios = _ratios(usable, is_unstable, values, model, scope)
    roots = tuple(x.root for x in ratios if x.root)
    names = tuple(
        x.term for x in ratios if isinstance(x.term, t.Named) and x.term not in scope.names
    )
    relations = tuple(t.sub(*x.equation.args) for x in roots if len(roots) == 1)
    scope = scope.given(*(x.parameter.condition for x in roots))
    scope = replace(scope, names=(*scope.names, *names), relations=relations)
    first = max(levels.lowest, levels.start - levels.span - 1)
    for edge in range(first, levels.start + levels.span * (len(levels.phases) + 1) + 1):
        boundary = Boundary(levels, ratios, edge, values)
        if (weight := boundary.weight(scope)) is not None:
            steps = _steps(boundary, polynomials, replace(scope, names=(), relations=()))
            yield Candidate(weight, steps, stability, roots, names)
            return
    where = f"where {text(t.all_of(*stability))}, " * bool(stability)
    if any(x.imag and abs(x) < 1 for factor in polynomials for x in zeros(factor, _Z, values)):
        raise Complex(f"{where}the tail is a sum of geometric terms with complex ratios")
    if usable != polynomials:
        raise Complex(
            f"{where}the tail is a sum of geometric terms whose ratios have no short formula"
        )


def _is_hard(polynomial: Term, values: Values) -> bool:
    """Whether it has roots in the unit disc that the kernel cannot work with.

    It cannot relate two roots of a cubic, nor find the signs of radicals in many parameters. And Z3
    may never end on a number of high degree.
    """
    every, parameters = zeros(polynomial, _Z, values), len(free(polynomial) - {_Z})
    inside = sum(abs(x) < 1 - TINY for x in every)
    if inside > 1:
        return len(every) > 2 or parameters > _MOST_PARAMETERS
    return bool(inside and not parameters and len(every) > _HIGHEST_DEGREE)


def _matrix(levels: Levels, field: Field, z: Quotient) -> dict[Phase, dict[Phase, Quotient]]:
    """The net flow into each phase at level 0, from each phase, if pi(n) is v z^n."""
    rows = {a: {a: field.zero} for a in levels.phases}
    for (a, b, change), rate in levels.steps.items():
        rows[b][a] = rows[b].get(a, field.zero) + field.of(rate) * z**-change
    for (a, _, _), rate in (*levels.steps.items(), *levels.resets.items()):
        rows[a][a] -= field.of(rate)
    return rows


def _drift(levels: Levels, scope: Scope) -> Iterator[Term]:
    """Far out, the level must fall faster than it rises, on average over the phases."""
    if levels.resets:
        return
    field = Field(levels.steps.values())
    try:
        law = null_vector(field, list(_matrix(levels, field, field.one).values()))
    except Singular:
        return
    speeds = ((a, t.mul(t.number(change), rate)) for (a, _, change), rate in levels.steps.items())
    drift = field.total(quotient(law[a]) * field.of(speed) for a, speed in speeds)
    mean = drift / field.total(map(quotient, law.values()))
    yield comparison(t.Lt(field.term(mean), ZERO), scope)


def _characteristic(levels: Levels) -> dict[Term, int]:
    """Its irreducible factors with their multiplicities, less the roots 0 and, once, 1."""
    field = Field([_Z, *levels.steps.values(), *levels.resets.values()])
    z = field.of(_Z)
    whole = determinant(field, _matrix(levels, field, z)) / (z - field.one)
    found = {field.written(x): int(times) for x, times in whole.top.factor()[1] if len(x) > 1}
    return {factor: times for factor, times in found.items() if _Z in free(factor)}


def _ratios(
    polynomials: Mapping[Term, int], is_unstable: bool, values: Values, model: Model, scope: Scope
) -> list[Ratio]:
    """In an unstable chain, one root that is too large gives a measure that shows it."""
    every = [(near, x) for x in polynomials for near in zeros(x, _Z, values)]
    kept = [(near, x) for near, x in every if abs(near) < 1 - TINY and not near.imag]
    large = [(near, x) for near, x in every if not near.imag and near > 1 - TINY]
    kept += sorted(large, key=lambda root: root[0])[:is_unstable]
    ratios: list[Ratio] = []
    for place, (near, polynomial) in enumerate(sorted(kept, key=lambda root: -root[0]), 1):
        name = unused(f"z_{place}" if len(kept) > 1 else "z", model)
        a, *rest = coefficients(polynomial, _Z)
        own = (x for x in spare(model) if abs(approximately(x, values) - near) < TINY)
        if (term := next(own, None)) is not None:
            root = None
        elif len(rest) == 1:
            term = tidy(t.neg(t.div(rest[0], a)), scope)
            term, root = t.Named(name, term) if size(term) > 2 else term, None
        else:
            term, root = name, isolated(polynomial, _Z, near, name, values, scope)
            above = ratios[-1].root if ratios else None
            if above and root.formula is not None and near > 0 and conjugates(root, [above]):
                root = replace(root, hi=above.symbol)
        ratios.append(Ratio(term, near, polynomials[polynomial], root))
    return ratios


def _steps(boundary: Boundary, polynomials: Mapping[Term, int], scope: Scope) -> tuple[Step, ...]:
    levels, model = boundary.levels, boundary.levels.listing.model
    z = unused("z", model)
    parts = (_descending(x, z, scope) for x in polynomials)
    resets = {levels.state(level, phase) for _, phase, level in levels.resets}
    regular = levels.regular_from(boundary.last)
    low = [x for x in levels.states(levels.lowest, regular - 1) if x not in resets]
    return (
        Step(
            "interior", tuple(_interior(levels, phase, regular, scope) for phase in levels.phases)
        ),
        Step("characteristic", (Line((t.mul(*parts), ZERO)),)),
        Step("roots", tuple(_root_lines(boundary.ratios, z))),
        Step(
            "boundary",
            balance_lines(model.variables, boundary.jumps, low, scope),
        ),
    )


def _descending(polynomial: Term, z: Symbol, scope: Scope) -> Term:
    found = coefficients(polynomial, _Z)
    found = list(map(t.neg, found)) if scope.holds(t.Lt(found[0], ZERO)) else found
    powers = (fold(t.Pow, (z, t.number(d))) if d else t.ONE for d in reversed(range(len(found))))
    return t.add(
        *(t.mul(as_product(formal(a), scope), x) for a, x in zip(found, powers, strict=True))
    )


def _root_lines(ratios: Sequence[Ratio], z: Symbol) -> Iterator[Line]:
    for ratio in ratios:
        if ratio.root is not None:
            yield ratio.root.line
        else:
            yield Line(ratio.term.args if isinstance(ratio.term, t.Named) else (z, ratio.term))


def _interior(levels: Levels, phase: Phase, first: int, scope: Scope) -> Line:
    variables = levels.listing.model.variables
    level = variables[levels.place].symbol

    def flow(rate: Term, source: Phase, change: int) -> Term:
        state = shown_state(variables, levels.state(0, source))
        state[levels.place] = t.plus(level, -change)
        return t.mul(tidy(rate, scope), pi(*state))

    moves = [(move, rate) for move, rate in levels.steps.items() if move != (phase, phase, 0)]
    out = t.add(*(rate for (a, _, _), rate in (*moves, *levels.resets.items()) if a == phase))
    into = t.add(*(flow(rate, a, change) for (a, b, change), rate in moves if b == phase))
    return Line((flow(out, phase, 0), into), t.Ge(level, t.number(first)))
