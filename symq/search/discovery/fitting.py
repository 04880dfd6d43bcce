"""A product of powers of the model's own expressions, fitted to small instances.

In a state s, balance says that the sum of q(r, s) pi(r)/pi(s) over its sources r is the rate of
leaving. With log pi a combination of features, the logarithm of that equation is nearly linear
in the powers, and least squares solve it in floating point. Whole powers make a guess for every
size and all values of the parameters, on which the prover has the last word.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cache, partial
from itertools import islice

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.normal import Split, Stuck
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
from symq.search.discovery.squares import Basis, Row, dot, least_squares, zero_of
from symq.search.paths import along, simplified
from symq.search.stability import cures
from symq.search.working import Line, Step
from symq.simplify.arranging import one_fraction
from symq.simplify.scope import Scope
from symq.simplify.size import size
from symq.simplify.tidy import tidy
from symq.theory.chain.process import Process
from symq.theory.chain.state_space import is_finite

_MOST_FEATURES, _NEW, _NEARLY = 120, 1e-4, 1e-7
_TO_TIDY = 3_000


def products(model: Model) -> Iterator[Candidate]:
    equations, logs, basis = instances.equations(model), _Logarithms(), Basis()
    columns: dict[Feature, Row] = {}
    # A feature that adds nothing to the earlier ones is passed over, so simple ones are preferred.
    for feature in features(model)[:_MOST_FEATURES] if equations else ():
        with suppress(Undefined, Undecided, ValueError, TypeError, OverflowError):
            if basis.extends(column := logs.column(feature, equations), _NEW):
                columns[feature] = column
    for ratios in _solutions(equations, basis.vectors) if columns else ():
        if (chosen := _rounded(columns, ratios)) is not None:
            yield _candidate(model, chosen)
            return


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


def _solutions(equations: Sequence[Equation], vectors: Sequence[Row]) -> Iterator[Row]:
    """Logarithms of ratios in the span of `vectors`, which are orthonormal."""
    rows, estimates = list(zip(*vectors, strict=True)), [x for y in equations for x in y.estimates]
    guess = [dot(x, estimates) for x in vectors]
    for start in (guess, [0.0] * len(vectors)):
        if (found := zero_of(partial(_errors, equations, rows), start)) is not None:
            yield [dot(x, found) for x in rows]


def _errors(
    equations: Sequence[Equation], rows: Sequence[Sequence[float]], point: Row
) -> tuple[Row, list[Row]]:
    """The logarithm of flow in over flow out for each state, with its derivatives."""
    errors, slopes, ratios = [], [], iter(rows)
    for equation in equations:
        own = list(islice(ratios, len(equation.sources)))
        logs = [
            math.log(q) + dot(x, point) for x, (_, q) in zip(own, equation.sources, strict=True)
        ]
        flows = [math.exp(x - max(logs)) for x in logs]
        errors.append(max(logs) + math.log(total := sum(flows)))
        slopes.append([dot(flows, x) / total for x in zip(*own, strict=True)])
    return errors, slopes


def _rounded(columns: Mapping[Feature, Row], ratios: Row) -> list[Feature] | None:
    """Each feature to a whole power, or an exponential to a simple one. Numbers take the rest."""
    found, numbers = [], [x for x in columns if x.body is FREE]
    for feature, power in zip(columns, least_squares(list(columns.values()), ratios), strict=True):
        body = feature.body
        exact = Fraction(power).limit_denominator(4 if isinstance(body, t.Exp) else 1)
        if body is not FREE and exact:
            ratios = [x - float(exact) * y for x, y in zip(ratios, columns[feature], strict=True)]
            found.append(replace(feature, body=_raised(body, t.number(exact))))
    for feature, power in zip(
        numbers, least_squares([columns[x] for x in numbers], ratios), strict=True
    ):
        if not (base := Fraction(math.exp(min(power, 100))).limit_denominator(1000)):
            return None
        ratios = [x - math.log(base) * y for x, y in zip(ratios, columns[feature], strict=True)]
        found += [replace(feature, body=t.number(base))] * (base != 1)
    return found if math.hypot(*ratios) < _NEARLY else None


def _raised(body: Term, power: Term) -> Term:
    if isinstance(body, t.Exp):
        return t.Exp(one_fraction(power, body.argument))
    return body if power is ONE else t.Pow(body, power)


def _candidate(model: Model, chosen: Sequence[Feature]) -> Candidate:
    """The product as a person would write it."""
    process, groups = Process(model), dict[tuple[Site, Term], list[Term]]()
    for feature in chosen:
        groups.setdefault((feature.site, feature.condition), []).append(feature.body)
    scope, sites = Scope.of(process), dict[tuple[t.Range, ...], list[Term]]()
    merged = [
        Feature(site, one_fraction(*(_plainer(y, site, scope) for y in x)), test)
        for (site, test), x in groups.items()
    ]
    steps = (Step("fitted", tuple(Line((x.site.product(x.term),)) for x in merged)),)
    for feature in merged:
        sites.setdefault(feature.site.ranges, []).append(_closed(feature, scope))
    needed = tuple(
        x for ranges, y in sites.items() for x in _needs(process, ranges, t.mul(*y), scope)
    )
    weight = t.mul(*(t.over(t.Prod, t.mul(*x), ranges) for ranges, x in sites.items()))
    return Candidate(weight, steps, needed)


def _plainer(term: Term, site: Site, scope: Scope) -> Term:
    """Values were put into the model's expressions as they stood."""
    if isinstance(term, t.Pow):
        return t.Pow(_plainer(term.base, site, scope), term.exponent)
    if isinstance(term, t.Add | t.Exp):
        with suppress(Stuck, Split), clock.attempt(_TO_TIDY):
            inner = scope.within(scope.process.states).given(t.within(site.indices))
            return min(term, tidy(simplified(term, inner), inner), key=size)
    return term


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
    found = (
        None
        if process.mentions_state(own)
        else cures(t.Sum(own, n, vector.lo, vector.hi), inner.context, (), inner)
    )
    return [t.over(t.ForAll, x, ranges) for x in found or ()]
