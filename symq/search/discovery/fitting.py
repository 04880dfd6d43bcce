"""A product of powers of the model's own expressions, fitted to small instances.

In a state s, balance says that the sum of q(r, s) pi(r)/pi(s) over its sources r is the rate of
leaving. With log pi a combination of features, the logarithm of that equation is nearly linear
in the powers, and Gauss-Newton solves it in floating point. Whole powers make a guess for every
size and all values of the parameters, on which the prover has the last word.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache
from itertools import islice
from operator import mul, sub

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.syntax import free, substitute, subterms
from symq.kernel.terms import ONE, Term
from symq.model.evaluate import Values, assignments, evaluate
from symq.model.exact import Undecided, Undefined
from symq.model.instance import Instance
from symq.model.model import Model, Variable
from symq.model.states import State
from symq.search.candidate import Candidate
from symq.search.discovery import instances
from symq.search.discovery.features import FREE, Feature, Site, features
from symq.search.discovery.instances import Equation
from symq.search.paths import along
from symq.search.stability import cures
from symq.search.working import Line, Step
from symq.simplify.arranging import one_fraction
from symq.simplify.scope import Scope
from symq.simplify.tidy import tidy
from symq.theory.chain.process import Process
from symq.theory.chain.state_space import is_finite

Row = list[float]

_MOST_FEATURES, _ROUNDS = 120, 40
_TINY, _NEARLY = 1e-10, 1e-6


def products(model: Model) -> Iterator[Candidate]:
    equations = instances.equations(model)
    logs, basis = _Logarithms(), _Basis()
    kept, columns = list[Feature](), list[Row]()
    # A feature that adds nothing to the earlier ones is passed over, so simple ones are preferred.
    for feature in features(model)[:_MOST_FEATURES] if equations else ():
        with suppress(Undefined, Undecided, ValueError, TypeError, OverflowError):
            if basis.extends(column := logs.column(feature, equations)):
                kept.append(feature)
                columns.append(column)
    if kept and (powers := _fitted(equations, columns)) is not None:
        if (chosen := _rounded(kept, powers)) is not None:
            yield from _candidates(model, chosen)


@dataclass
class _Logarithms:
    """Of features. A factor is worked out once for each value of what it depends on."""

    places: dict[tuple[Site, Instance, State], list[Values]] = field(default_factory=dict)

    def column(self, feature: Feature, equations: Sequence[Equation]) -> Row:
        """For each source of each state, the logarithm of its ratio to the state."""
        site, term, known = feature.site, feature.term, dict[object, float]()
        varying = [x for x in free(term) if x not in equations[0].chain.values]

        @cache
        def total(chain: Instance, state: State) -> float:
            clock.tick()
            found = 0.0
            for values in self._places(site, chain, state):
                if (key := (chain, *map(values.get, varying))) not in known:
                    known[key] = _logarithm(term, values)
                found += known[key]
            return found

        pairs = ((x.chain, source, x.state) for x in equations for source, _ in x.sources)
        return [total(chain, a) - total(chain, b) for chain, a, b in pairs]

    def _places(self, site: Site, chain: Instance, state: State) -> list[Values]:
        if (key := (site, chain, state)) not in self.places:
            self.places[key] = list(assignments(site.indices, chain.at(state)))
        return self.places[key]


def _logarithm(term: Term, values: Values) -> float:
    if isinstance(term, t.If) and term.otherwise is ONE:
        return _logarithm(term.then, values) if evaluate(term.condition, values) else 0.0
    if isinstance(term, t.Exp):
        return float(evaluate(term.argument, values))
    return math.log(evaluate(term, values))


@dataclass
class _Basis:
    """Orthonormal vectors, by Gram and Schmidt. `rows` write each vector that was given in them."""

    vectors: list[Row] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)

    def parts(self, vector: Row) -> tuple[Row, Row]:
        """Its coordinates, and what is left of it."""
        shares = []
        for unit in self.vectors:
            shares.append(share := sum(map(mul, vector, unit)))
            vector = [x - share * y for x, y in zip(vector, unit, strict=True)]
        clock.tick(1 + len(vector) * len(shares) // 500)
        return shares, vector

    def extends(self, vector: Row, least: float = _NEARLY) -> bool:
        shares, rest = self.parts(vector)
        if (length := math.hypot(*rest)) <= least:
            return False
        self.vectors.append([x / length for x in rest])
        self.rows.append([*shares, length])
        return True


def _least_squares(columns: Sequence[Row], target: Row) -> Row:
    """A column that adds nothing to the earlier ones gets 0."""
    basis = _Basis()
    used = [k for k, column in enumerate(columns) if basis.extends(column, _NEARLY / 10)]
    shares, found = basis.parts(target)[0], [0.0] * len(columns)
    for k, row in reversed(list(zip(used, basis.rows, strict=True))):
        found[k] = shares.pop() / row[-1]
        shares = [x - found[k] * y for x, y in zip(shares, row, strict=False)]
    return found


def _fitted(equations: Sequence[Equation], columns: Sequence[Row]) -> Row | None:
    rows, powers = list(zip(*columns, strict=True)), [0.0] * len(columns)

    def errors(powers: Row) -> tuple[Row, list[Row]]:
        """The logarithm of flow in over flow out, with its derivatives."""
        found, slopes, ratios = [], [], iter(rows)
        for equation in equations:
            own = list(islice(ratios, len(equation.sources)))
            logs = [math.log(q) + sum(map(mul, x, powers)) for x, (_, q) in zip(own, equation.sources, strict=True)]
            flows = [math.exp(x - max(logs)) for x in logs]
            found.append(max(logs) + math.log(total := sum(flows)))
            slopes.append([sum(map(mul, flows, x)) / total for x in zip(*own, strict=True)])
        return found, slopes

    error, slopes = errors(powers)
    for _ in range(_ROUNDS):
        if (before := math.hypot(*error)) < _TINY:
            return powers
        step = _least_squares([list(x) for x in zip(*slopes, strict=True)], error)
        for _ in range(8):
            error, slopes = errors(moved := list(map(sub, powers, step)))
            if math.hypot(*error) < before:
                break
            step = [x / 2 for x in step]
        if math.hypot(*error) > 0.995 * before:
            break
        powers = moved
    return None


def _rounded(kept: Sequence[Feature], powers: Row) -> list[Feature] | None:
    """Each feature to its power, which must be whole except for an exponential."""
    found = []
    for feature, power in zip(kept, powers, strict=True):
        body = feature.body
        value, most = (math.exp(power), 10_000) if body is FREE else (power, 1 + 3 * isinstance(body, t.Exp))
        if abs((exact := Fraction(value).limit_denominator(most)) - value) > _NEARLY * 0.1:
            return None
        if abs(power) > _NEARLY:
            number = t.number(exact)
            if body is FREE or isinstance(body, t.Exp):
                new = number if body is FREE else t.Exp(t.mul(number, body.argument))
            else:
                new = body if exact == 1 else t.Pow(body, number)
            found.append(Feature(feature.site, new, feature.condition))
    return found


def _candidates(model: Model, chosen: Sequence[Feature]) -> Iterator[Candidate]:
    """As a person would write it, and then as it was found."""
    process, groups = Process(model), dict[tuple[Site, Term], list[Term]]()
    for feature in chosen:
        groups.setdefault((feature.site, feature.condition), []).append(feature.body)
    merged = [Feature(site, one_fraction(*x), test) for (site, test), x in groups.items()]
    steps = (Step("fitted", tuple(Line((x.site.product(x.term),)) for x in merged)),)
    scope, sites = Scope.of(process), dict[tuple[t.Range, ...], list[Term]]()
    for feature in merged:
        sites.setdefault(feature.site.ranges, []).append(_closed(feature, scope))
    needed = tuple(x for ranges, y in sites.items() for x in _needs(process, ranges, t.mul(*y), scope))
    short = t.mul(*(t.over(t.Prod, t.mul(*x), ranges) for ranges, x in sites.items()))
    for weight in (short, t.mul(*(x.site.product(x.term) for x in merged))):
        yield Candidate(weight, steps, needed)


def _closed(feature: Feature, scope: Scope) -> Term:
    """The factor of one component, with powers and factorials for its product over a count."""
    steps, ranges = feature.site.steps, feature.site.ranges
    if steps is None or isinstance(steps.hi, t.Len) or not scope.is_constant(feature.body):
        return Site((), steps).product(feature.term)
    n, lo = t.integer("#count"), t.plus(steps.lo, -1)
    inner = scope.given(t.within(ranges)).varying(n)
    for limits in ranges:
        inner = inner.indexed(limits.index)
    ratio = substitute(feature.body, {steps.index: t.plus(n, 1)})
    if any(isinstance(x, t.Ref) and n in free(x) for x in subterms(ratio)):
        return Site((), steps).product(feature.term)
    return substitute(tidy(along(Variable(n, lo, t.INFINITY), ratio, inner), inner), {n: steps.hi})


def _needs(process: Process, ranges: Sequence[t.Range], factor: Term, scope: Scope) -> list[Term]:
    """The conditions for each component of a vector to have a finite total."""
    vectors = [x for x in process.model.variables if x.ranges == ranges and not x.sequence]
    if not ranges or len(vectors) != 1 or is_finite(process):
        return []
    n, [vector] = t.integer("#count"), vectors
    own = factor.xreplace({t.At(vector.symbol, t.Vector(*(x.index for x in ranges))): n})
    inner = scope.given(t.within(ranges)).varying(n)
    for limits in ranges:
        inner = inner.indexed(limits.index)
    found = None if process.mentions_state(own) else cures(t.Sum(own, n, vector.lo, vector.hi), inner.context, (), inner)
    return [t.over(t.ForAll, x, ranges) for x in found or ()]
