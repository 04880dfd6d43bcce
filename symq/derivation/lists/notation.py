"""A term about lists as a reader should see it. Only its names and its spelling change."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from sympy import Symbol

from symq.derivation.writer import PI, Writer, applied
from symq.kernel import terms as t
from symq.kernel.syntax import free, is_integer, kinds, mapped, plain, substitute, subterms
from symq.kernel.terms import Range, Term
from symq.theory.chain.jumps import Jump, after
from symq.theory.lists.algebra import polynomial, replaced
from symq.theory.lists.flows import weight_of


@dataclass(frozen=True)
class Notation:
    """`lists` has a name for some changed lists, and `letters` for some indices."""

    writer: Writer
    lists: Mapping[Term, Term] = field(default_factory=dict)
    letters: Mapping[Term, Term] = field(default_factory=dict)

    def __call__(self, term: Term, at: Mapping[Symbol, Term] | None = None) -> Term:
        """`term`, perhaps `at` a value of an index."""
        return self._neat(replaced(substitute(replaced(term, self.lists), at or {}), self.letters))

    def ranges(self, ranges: Iterable[Range]) -> tuple[Range, ...]:
        return tuple(Range(*map(self, x)) for x in ranges)

    def here(self) -> Term:
        return applied(PI, [self.writer.state], weight_of(self.writer.process))

    def there(self, name: Term, jump: Jump) -> Term:
        return applied(PI, [name], after(weight_of(self.writer.process), jump))

    def _neat(self, term: Term) -> Term:
        process = self.writer.process
        match term:
            case t.Named(t.Ref(name, indices, arguments), body):
                # A name need not say that it is about this state.
                own = {x.head.name: x.head for x in self.writer.model.definitions if x.head.args}
                is_own = name in own or name in process.names
                extra = len(arguments.args) - (len(own[name].arguments.args) if name in own else 0)
                states, rest = arguments.args[: extra * is_own], arguments.args[extra * is_own :]
                changed = () if all(x in process.variables for x in states) else states
                head = t.Ref(name, self._neat(indices), self._neat(t.Vector(*changed, *rest)))
                return t.Named(head if indices.args or changed or rest else name, body)
            case t.Named():
                return term
            case t.At(t.Named(t.Ref(name, indices, _)), place) if indices.args:
                both = self._neat(t.Vector(*indices.args, *place.args))
                return t.Named(t.Ref(name, both, t.Vector()), term)
            case t.Len(sequence) if isinstance(named := plain(sequence), t.Insert | t.Remove):
                step = 1 if isinstance(named, t.Insert) else -1
                return self._neat(t.plus(t.Len(named.array), step))
            case t.Len():
                names = (x.head for x in self.writer.model.definitions if x.body == term)
                return next(
                    (t.Named(x, term) for x in names if x.is_Symbol), mapped(term, self._neat)
                )
            case t.Binder(body, index, lo, hi) if index.name.endswith("'"):
                new = unused(self.writer, free(term), "ijlmh")
                return self._neat(type(term)(substitute(body, {index: new}), new, lo, hi))
            case t.Add() if is_integer(term) and kinds(term).isdisjoint({t.If, t.Sum, t.First}):
                summands = t.operands(t.Add, polynomial(mapped(term, self._neat)).term())
                parts = [x if x.is_Number else self._neat(x) for x in summands]
                return t.add(*sorted(parts, key=lambda x: (x.is_Number, isinstance(x, t.Mul))))
            case t.Mul():
                parts = [y for x in term.args for y in t.operands(t.Mul, self._neat(x))]
                sign = t.number((-1) ** parts.count(t.MINUS_ONE))
                parts.sort(key=lambda x: isinstance(x, t.Pow) and x.exponent is t.MINUS_ONE)
                return t.mul(sign, *(x for x in parts if x is not t.MINUS_ONE))
            case t.Le(left, right) if left.is_Integer:
                return t.Ge(self._neat(right), left)
        return mapped(term, self._neat)


def unused(writer: Writer, taken: Iterable[Term], liked: str) -> Symbol:
    names = {x.name for x in (*writer.process.names, *taken)}
    return t.integer(next((x for x in liked if x not in names), f"{liked[0]}''"))


def letters(writer: Writer, ranges: Sequence[Range], term: Term) -> dict[Term, Term]:
    """For each index that has primes, a letter that `term` does not use."""
    found: dict[Term, Term] = {}
    used = [x for x in subterms(term) if x.is_Symbol]
    for index, _, hi in (x for x in ranges if x.index.name.endswith("'")):
        taken = (*used, *(x.index for x in ranges), *found.values())
        found[index] = unused(writer, taken, "pmlh" if t.Len in kinds(hi) else "cdab")
    return found
