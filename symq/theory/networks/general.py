"""Three nodes with any number of classes and arbitrary rules, and the rules of each discipline.

A node that holds n jobs works at rate phi(n), gives the share delta(i, n) of that to position i,
and put its newest job there with probability beta(i, n). Each standard discipline is a special
case of one of these nodes, so the kernel's proof for that node covers it.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from typing import Literal, NamedTuple

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.terms import INFINITY, ONE, ZERO, Range, Term
from symq.model import model as m

Family = Literal["homogeneous", "symmetric", "symmetric-with-stages"]

i, n, k, ell, c, K, C, x = map(t.integer, "inklcKCx")
_SIZE = t.Named(Symbol("n"), t.Len(x))
_CLASSES, _POSITIONS = Range(k, ONE, K), Range(i, ONE, _SIZE)
_ITEM = t.At(x, t.Vector(i))


class Rules(NamedTuple):
    """beta(i, n), delta(i, n) and phi(n)."""

    placement: Term
    effort: Term
    speed: Term


def rules(node: m.Station, i: Term, n: Term) -> Rules:
    busy = n if node.discipline == "infinite" else t.Min(n, node.servers)
    front = t.when(t.Le(i, node.servers), t.div(ONE, busy))
    if node.servers is ONE and node.discipline != "infinite":
        busy, front = ONE, t.when(t.Eq(i, ONE), ONE)
    if node.discipline in ("ps", "infinite"):
        return Rules(t.div(ONE, n), t.div(ONE, n), busy)
    return Rules(t.when(t.Eq(i, n if node.discipline == "fifo" else ONE), ONE), front, busy)


@cache
def general_node(family: Family) -> m.Model:
    if family == "symmetric-with-stages":
        return _with_stages()
    alike = family == "homogeneous"
    effort = "delta" if alike else "beta"
    mean = m.Parameter(Symbol("m"), t.Gt(Symbol("m"), ZERO)) if alike else _family("m", _CLASSES)
    item = t.mul(mean.head if alike else _at("m", _ITEM), _at("alpha", _ITEM))
    speed = t.mul(_of("phi", _SIZE), _of(effort, i, _SIZE))
    departure = m.Transition(
        "departure",
        ((x, t.Remove(x, i)),),
        t.div(speed, mean.head),
        t.Eq(_ITEM, k),
        (k, i),
        (_CLASSES, _POSITIONS),
    )
    node = _node((_arrival(_at("alpha", k), _CLASSES), departure), item, _CLASSES)
    return replace(
        node,
        parameters=(*node.parameters, mean, *[_shares("delta")] * alike),
        assumptions=(*node.assumptions, *[_sums_to_one("effort", "delta")] * alike),
    )


def _with_stages() -> m.Model:
    """The items are stages. Class c starts at k with chance a[c, k], and ends there by d[k, c]."""
    classes, stages, others = Range(c, ONE, C), _CLASSES, Range(ell, ONE, K)
    speed = t.div(t.mul(_of("phi", _SIZE), _of("beta", i, _SIZE)), _at("m", _ITEM))

    def step(label: str, new: Term, chance: str, choice: Range) -> m.Transition:
        rate = t.mul(speed, _at(chance, _ITEM, choice.index))
        indices = choice.index, i
        return m.Transition(label, ((x, new),), rate, t.TRUE, indices, (choice, _POSITIONS))

    def assume(label: str, left: Term, right: Term, limits: Range) -> m.Condition:
        return m.Condition(t.ForAll(t.Eq(left, right), *limits), label)

    entry = t.mul(_at("alpha", c), _at("a", c, k))
    transitions = (
        _arrival(entry, classes, stages),
        step("advance", t.Replace(x, i, ell), "p", others),
        step("departure", t.Remove(x, i), "d", classes),
    )
    node = _node(transitions, t.mul(_at("m", _ITEM), _at("lambda", _ITEM)), classes)
    onward = t.add(t.Sum(_at("p", k, ell), *others), t.Sum(_at("d", k, c), *classes))
    passing = t.Sum(t.mul(_at("lambda", ell), _at("p", ell, k)), *others)
    ending = t.Sum(t.mul(_at("lambda", k), _at("d", k, c)), *stages)
    return replace(
        node,
        parameters=(
            m.Parameter(C, t.Ge(C, ONE)),
            *node.parameters,
            _family("m", stages),
            _family("lambda", stages),
            _family("a", classes, stages),
            _family("p", stages, others),
            _family("d", stages, classes),
        ),
        assumptions=(
            *node.assumptions,
            assume("start", t.Sum(_at("a", c, k), *stages), ONE, classes),
            assume("stages", onward, ONE, stages),
            assume("visits", _at("lambda", k), t.add(t.Sum(entry, *classes), passing), stages),
            assume("finish", ending, _at("alpha", c), classes),
        ),
    )


def _node(transitions: tuple[m.Transition, ...], item: Term, classes: Range) -> m.Model:
    """What the nodes share. An `item` is the factor of one job in the guess."""
    sides = ((m.Events(label, (classes.index,)),) for label in ("arrival", "departure"))
    speed = m.Parameter(_of("phi", n), t.Gt(_of("phi", n), ZERO), (Range(n, ONE, INFINITY),))
    return m.Model(
        (m.Variable(x, ONE, K, sequence=True),),
        transitions,
        (m.Parameter(K, t.Ge(K, ONE)), _family("alpha", classes), speed, _shares("beta")),
        (m.Definition(_SIZE.head, _SIZE.body),),
        (_sums_to_one("placement", "beta"),),
        guess=m.Guess(t.Prod(t.div(item, _of("phi", i)), *_POSITIONS), exact=False),
        classes=(m.Balance("job", next(sides), next(sides), (classes.index,), (classes,)),),
    )


def _arrival(rate: Term, *choices: Range) -> m.Transition:
    ranges = (*choices, Range(i, ONE, t.plus(_SIZE, 1)))
    rate = t.mul(rate, _of("beta", i, t.plus(_SIZE, 1)))
    indices = tuple(limits.index for limits in ranges)
    return m.Transition("arrival", ((x, t.Insert(x, i, k)),), rate, t.TRUE, indices, ranges)


def _at(name: str, *indices: Term) -> Term:
    return t.Ref(Symbol(name), t.Vector(*indices), t.Vector())


def _of(name: str, *arguments: Term) -> Term:
    return t.Ref(Symbol(name), t.Vector(), t.Vector(*arguments))


def _family(name: str, *ranges: Range) -> m.Parameter:
    """Rates and means have one index, and probabilities two."""
    head = _at(name, *(limits.index for limits in ranges))
    return m.Parameter(head, (t.Gt if len(ranges) == 1 else t.Ge)(head, ZERO), ranges)


def _shares(name: str) -> m.Parameter:
    head = _of(name, i, n)
    return m.Parameter(head, t.Ge(head, ZERO), (Range(n, ONE, INFINITY), Range(i, ONE, n)))


def _sums_to_one(label: str, name: str) -> m.Condition:
    whole = t.Eq(t.Sum(_of(name, i, n), i, ONE, n), ONE)
    return m.Condition(t.ForAll(whole, n, ONE, INFINITY), label)
