"""Conditions as SMT-LIB text, with the unknowns that are already fixed put in.

What the solver cannot express becomes a fresh unknown, so the text is weaker than the
conditions: if it has no solution then they have none, and a solution is only a proposal.
(With `shapes` it also narrows functions down, and having no solution then shows nothing.)
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.syntax import free, is_integer
from symq.kernel.terms import Term
from symq.model import exact
from symq.model.evaluate import OPERATIONS, Array, Value, Values, evaluate
from symq.model.exact import Number, Undecided, Undefined
from symq.model.family import Family
from symq.refute.proposals.smt import Formula, Smt, apply, conjoin, disjoin, is_known, text

MAX_POWER = 24
MAX_CASES = 5_000

_RELATIONS = {t.Eq: "=", t.Ne: "distinct", t.Lt: "<", t.Le: "<=", t.Gt: ">", t.Ge: ">="}


class Encoder:
    """Translates terms whose symbols have `values`: numbers, `Smt` unknowns, or tuples of them."""

    def __init__(self, fixed: Mapping[str, Number], *, linear: bool) -> None:
        self.fixed, self.linear = fixed, linear
        self.unknowns: dict[str, Smt] = {}
        self.auxiliary: dict[object, Smt] = {}
        self.facts: list[Formula] = []
        # How often each unknown occurs in a product. Fixing the busiest leaves a linear problem.
        self.degree: Counter[str] = Counter()

    def unknown(self, name: str, integer: bool) -> Value:
        if name in self.fixed:
            return self.fixed[name]
        if name not in self.unknowns:
            self.unknowns[name] = Smt(f"u{len(self.unknowns)}", integer, frozenset((name,)))
        return self.unknowns[name]

    def everything(self) -> list[Smt]:
        return [*self.unknowns.values(), *self.auxiliary.values()]

    def opaque(self, key: object, integer: bool) -> Smt:
        """An unknown that stands for whatever `key` identifies."""
        if key not in self.auxiliary:
            self.auxiliary[key] = Smt(f"a{len(self.auxiliary)}", integer)
        return self.auxiliary[key]

    def blurred(self, term: Term, values: Values) -> Smt:
        key = (term, *(values.get(symbol) for symbol in free(term)))
        return self.opaque(key, is_integer(term))

    def require(self, conditions: Iterable[Term], values: Values) -> None:
        for condition in conditions:
            self.facts.append(self.condition(condition, values))

    def condition(self, term: Term, values: Values, truth: bool = True) -> Formula:
        """That `term` has a value, and that the value is `truth`."""
        match term:
            case t.Named(_, body):
                return self.condition(body, values, truth)
            case t.Not(inner):
                return self.condition(inner, values, not truth)
            case t.And() | t.Or():
                join = conjoin if isinstance(term, t.And) == truth else disjoin
                return join(self.condition(part, values, truth) for part in term.args)
            case t.If(condition, then, otherwise):
                either = t.Or(t.And(condition, then), t.And(t.Not(condition), otherwise))
                return self.condition(either, values, truth)
        if not term.args and not term.is_Symbol:
            return (term is t.TRUE) == truth
        try:
            if isinstance(term, t.ForAll):
                return self.for_all(term, values, truth)
            if isinstance(term, t.Compare):
                return self.relation(term if truth else t.negate(term), values)
        except Undefined:
            return False
        except Undecided:
            pass
        return self.perhaps(term, values, truth)

    def perhaps(self, term: Term, values: Values, truth: bool) -> Formula:
        return f"({'>' if truth else '<='} {self.blurred(term, values).text} 0)"

    def relation(self, term: t.Compare, values: Values) -> Formula:
        sides = [self.value(side, values) for side in term.args]
        if not all(map(is_known, sides)) and any(isinstance(x, float) for x in sides):
            sides = [x if isinstance(x, float) else 0 for x in sides]
        if all(map(is_known, sides)):
            return bool(OPERATIONS[type(term)](*sides))
        return f"({_RELATIONS[type(term)]} {' '.join(map(text, sides))})"

    def for_all(self, term: t.ForAll, values: Values, truth: bool) -> Formula:
        if (cases := self.cases(term, values)) is not None:
            join = conjoin if truth else disjoin
            return join(self.condition(term.body, case, truth) for case in cases)
        if not term.index.is_integer:
            raise Undecided("an index ranges over more than the integers")
        inside = t.between(term.lo, term.index, term.hi)
        if not truth:
            culprit = {**values, term.index: self.opaque(self.blurred(term, values), True)}
            return self.condition(t.And(inside, t.Not(term.body)), culprit)
        parts = [self.perhaps(term, values, True)]
        for sample in self.samples(term, values):
            parts.append(
                self.condition(t.implies(inside, term.body), {**values, term.index: sample})
            )
        return conjoin(parts)

    def samples(self, term: t.Binder, values: Values) -> Iterator[Value]:
        """The indices at which to state a ForAll that cannot be written out."""
        for end, step in ((term.lo, 1), (term.hi, -1)):
            if is_integer(end):
                yield from (self.value(t.plus(end, k), values) for k in (0, step))

    def cases(self, term: t.Binder, values: Values) -> Iterator[Values] | None:
        lo, hi = self.value(term.lo, values), self.value(term.hi, values)
        if type(lo) is not int or type(hi) is not int or hi - lo > MAX_CASES:
            return None
        clock.tick()
        return ({**values, term.index: k} for k in range(lo, hi + 1))

    def value(self, term: Term, values: Values) -> Value:
        if not term.args:
            return evaluate(term, values)
        try:
            return self.compound(term, values)
        except Undecided:
            return self.blurred(term, values)

    def branch(self, term: Term, values: Values) -> Value:
        """The value of a part that need not be defined."""
        try:
            return self.value(term, values)
        except Undefined:
            return self.blurred(term, values)

    def compound(self, term: Term, values: Values) -> Value:
        match term:
            case t.Named(_, body):
                return self.value(body, values)
            case t.If(condition, then, otherwise):
                if isinstance(test := self.condition(condition, values), bool):
                    return self.value(then if test else otherwise, values)
                return _choice(test, self.branch(then, values), self.branch(otherwise, values))
            case t.Sum() | t.Prod():
                if (cases := self.cases(term, values)) is None:
                    return self.series(term, values)
                parts = [self.value(term.body, case) for case in cases]
                return self.operate(t.Add if isinstance(term, t.Sum) else t.Mul, parts)
            case t.At(array, indices):
                return self.item(array, indices, values)
            case t.Len(t.Insert(array) | t.Remove(array) | t.Replace(array) as change):
                grows = {t.Insert: 1, t.Remove: -1, t.Replace: 0}[type(change)]
                return self.value(t.plus(t.Len(array), grows), values)
            case t.Len(array):
                sequence = self.value(array, values)
                if isinstance(sequence, Unlisted):
                    return sequence.length
                if isinstance(sequence, tuple):
                    return len(sequence)
            case t.Ref(name, indices, arguments):
                family = evaluate(name, values)
                key = self.value(indices, values), self.value(arguments, values)
                if is_known(key) or not isinstance(family, Family):
                    return family(*key)
            case t.Vector():
                return tuple(self.value(part, values) for part in term.args)
            case _ if type(term) in OPERATIONS:
                return self.operate(type(term), [self.value(part, values) for part in term.args])
        raise Undecided("not expressible")

    def series(self, term: t.Binder, values: Values) -> Value:
        """A sum or product that cannot be written out."""
        if all(is_known(values.get(symbol)) for symbol in free(term)):
            return evaluate(term, values)
        raise Undecided("not expressible")

    def item(self, array: Term, indices: t.Vector, values: Values) -> Value:
        if isinstance(array, t.Shift):
            changes = (
                t.when(t.And(*map(t.Eq, step.indices.args, indices.args)), step.amount)
                for step in array.steps.args
            )
            return self.value(t.add(t.At(array.array, indices), *changes), values)
        items = self.branch(array, values)
        if not isinstance(items, tuple):
            raise Undecided("the length is not known")
        return self.select(dict(_entries(items)), self.value(indices, values))

    def select(self, entries: Mapping[tuple[int, ...], Value], key: Sequence[Value]) -> Value:
        """The entry at `key`, some of whose parts may be unknown."""
        if is_known(key):
            if key not in entries:
                raise Undefined("there is no such item")
            return entries[tuple(key)]
        result: Value = None
        for place, entry in entries.items():
            pairs = list(zip(key, place, strict=True))
            if all(a == b for a, b in pairs if is_known(a)):
                test = conjoin(f"(= {text(a)} {text(b)})" for a, b in pairs)
                result = entry if result is None else _choice(test, entry, result)
        if result is None:
            raise Undefined("there is no such item")
        return result

    def operate(self, kind: type, parts: list[Value]) -> Value:
        if all(map(is_known, parts)):
            return OPERATIONS[kind](*parts)
        if kind is t.Add:
            return apply("+", parts)
        if kind is t.Mul:
            return self.product(parts)
        if kind is t.Pow:
            return self.power(*parts)
        if kind is t.Abs:
            return self.operate(t.Max, [parts[0], apply("-", parts)])
        if kind is t.Min or kind is t.Max:
            best, test = parts[0], "<" if kind is t.Min else ">"
            for other in parts[1:]:
                best = _choice(f"({test} {text(other)} {text(best)})", other, best)
            return best
        if kind is t.Floor:
            return Smt(f"(to_int (+ 0.0 {text(parts[0])}))", True, parts[0].names)
        if kind is t.Mod:
            a, b = parts
            times = self.operate(t.Floor, [self.product([a, self.operate(t.Pow, [b, -1])])])
            return apply("-", [a, self.product([b, times])])
        raise Undecided("not expressible")

    def product(self, factors: list[Value]) -> Value:
        unknown = [x for x in factors if not is_known(x)]
        scale = exact.product(x for x in factors if is_known(x))
        result = apply("*", unknown) if len(unknown) > 1 else unknown[0]
        if len(unknown) > 1:
            self.degree.update(name for x in unknown for name in x.names)
            if self.linear and not result.integer:
                result = self.opaque(result, False)
        return result if scale == 1 else apply("*", [scale, result]) if scale else 0

    def power(self, base: Value, exponent: Value) -> Value:
        if (
            not exact.is_rational(exponent)
            or max(map(abs, exponent.as_integer_ratio())) > MAX_POWER
        ):
            raise Undecided("not expressible")
        if exponent.denominator > 1:
            root = self.opaque((base, exponent.denominator), False)
            back = self.product([root] * exponent.denominator)
            exists = f"(or (< {base.text} 0) (= {text(back)} {base.text}))"
            self.facts += [f"(>= {root.text} 0)", exists]
            self.degree.update(base.names)
            base, exponent = root, exponent.numerator
        result: Value = self.product([base] * abs(exponent)) if exponent else 1
        if exponent >= 0:
            return result
        inverse = Smt(f"(/ 1.0 {result.text})", False, result.names)
        return self.opaque(inverse, False) if self.linear else inverse


class Unlisted:
    """A vector or a sequence whose length is not fixed yet."""

    def __init__(self, length: Value = None) -> None:
        self.length = length


def _entries(items: tuple[Any, ...]) -> Iterator[tuple[tuple[int, ...], Value]]:
    if isinstance(items, Array):
        yield from zip(items.positions, items, strict=True)
        return
    for k, item in enumerate(items, 1):
        if isinstance(item, tuple):
            yield from (((k, *rest), entry) for rest, entry in _entries(item))
        else:
            yield (k,), item


def _choice(test: Formula, then: Value, otherwise: Value) -> Smt:
    return apply(f"ite {text(test)}", [then, otherwise])
