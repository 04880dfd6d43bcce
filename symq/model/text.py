"""A model as the text of a `.symq` file. Reading the text gives the model back."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby, pairwise
from textwrap import indent

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.terms import Term
from symq.model import model as m
from symq.model.network import describes, without_network
from symq.model.operations import is_truncated, untruncated
from symq.model.spelling import (
    RELATIONS,
    events_text,
    name_text,
    operand_text,
    ranges_text,
    span_text,
    start_text,
    text,
)

__all__ = ["model_text", "text", "transition_text"]


def model_text(model: m.Model) -> str:
    cut = model.truncation if is_truncated(model) else None
    model = untruncated(model) if cut else model
    paragraphs = (
        _prose(model),
        [
            *_parameters(model.parameters),
            *_parameters(model.unknowns, "unknown"),
            *_definitions(model),
        ],
        _network(model.multiclass) if model.multiclass else _chain(model),
        [f"start {start_text(x.condition)}{_chance(x.probability)}" for x in model.starts],
        [*_guesses(model), *map(_lemma, model.lemmas)],
        [f"truncate {text(cut.condition)}{_by(cut.factor)}"] if cut else [],
        _requests(model),
    )
    return "\n\n".join(filter(None, map("\n".join, paragraphs))) + "\n"


def _by(factor: Term) -> str:
    return "" if factor is t.ZERO else f" by {text(factor)}"


def _prose(model: m.Model) -> Iterator[str]:
    def spell(part: str | Term) -> str:
        if isinstance(part, str):
            return re.sub(r"\s+", " ", re.sub(r"[#$]|\\(?=[#$\\]|$)", r"\\\g<0>", part))
        return f"${text(part)}$"

    for keyword, prose in (("title", model.title), *(("text", x) for x in model.text)):
        if prose:
            yield f"{keyword} {''.join(map(spell, prose))}"
    for name, words in model.meanings:
        yield f"meaning {name_text(name)}: {''.join(map(spell, words))}"
    for head, value in model.settings:
        yield f"# With {text(head)} = {text(value)}."


def _parameters(parameters: Iterable[m.Parameter], keyword: str = "param") -> Iterator[str]:
    for (domain, rest), group in groupby(parameters, _domain):
        yield f"{keyword} {', '.join(text(p.head) for p in group)} {domain}"
        yield from rest


def _domain(parameter: m.Parameter) -> tuple[str, list[str]]:
    """What follows the name, and an `assume` line for each condition that cannot stand there."""
    head, whole = parameter.head, parameter.name.is_integer
    ranges = [r for r in parameter.ranges if r.index.is_integer]
    lower = upper = None
    rest = []
    for part in t.operands(t.And, parameter.condition):
        own = isinstance(part, t.Compare) and part.left == head
        if own and not lower and isinstance(part, t.Ge if whole else t.Ge | t.Gt):
            lower = part
        elif own and not upper and isinstance(part, t.Le if whole else t.Le | t.Lt):
            upper = part
        elif own and not whole and part == parameter.condition and isinstance(part, t.Ne):
            lower = part
        else:
            rest.append(f"assume {text(part)}{ranges_text(ranges)}")
    lo, hi = lower.right if lower else t.MINUS_INFINITY, upper.right if upper else t.INFINITY
    if whole:
        domain = f"in {span_text(lo, hi)}"
    elif lower and upper:
        left, right = "(["[isinstance(lower, t.Ge)], ")]"[isinstance(upper, t.Le)]
        domain = f"in {left}{operand_text(lo)}, {operand_text(hi)}{right}"
    elif limit := lower or upper:
        domain = f"{RELATIONS[type(limit)]} {operand_text(limit.right)}"
    else:
        domain = "real"
    return domain + ranges_text(ranges), rest


def _definitions(model: m.Model) -> Iterator[str]:
    yield from (f"let {text(d.head)} = {text(d.body)}" for d in model.definitions)
    yield from (_condition("assume", assumption) for assumption in model.assumptions)


def _condition(keyword: str, condition: m.Condition) -> str:
    body, ranges = t.unbind(t.ForAll, condition.condition)
    label = condition.label and f"{name_text(condition.label)}: "
    return f"{keyword} {label}{text(body)}{ranges_text(ranges)}"


def _chain(model: m.Model) -> Iterator[str]:
    network = model.declared if describes(model) else None
    written = without_network(model) if network else model
    if model.discrete:
        yield "time discrete"
    for values, group in groupby(written.variables, _values):
        heads = (_label(v.symbol.name, tuple(r.index for r in v.ranges)) for v in group)
        yield f"state {', '.join(heads)} in {values}"
    yield from _network(network) if network else ()
    yield from (_condition("where", constraint) for constraint in written.constraints)
    yield from (_transition(transition, model) for transition in written.transitions)


def _values(variable: m.Variable) -> str:
    values = span_text(variable.lo, variable.hi)
    if variable.names:
        values = f"{{{', '.join(map(name_text, variable.names))}}}"
    return "sequences of " * variable.sequence + values + ranges_text(variable.ranges)


def _label(label: str, indices: tuple[Term, ...]) -> str:
    return events_text(m.Events(label, indices))


def transition_text(transition: m.Transition) -> str:
    changes = ", ".join(
        text(value) if isinstance(value, t.Put) else f"{text(target)} -> {text(value)}"
        for target, value in transition.updates
    )
    guard = "" if transition.guard is t.TRUE else f" when {text(transition.guard)}"
    return (
        f"{_label(transition.label, transition.indices)}: {changes} "
        f"at {text(transition.rate)}{guard}{ranges_text(transition.ranges)}"
    )


def _transition(transition: m.Transition, model: m.Model) -> str:
    """Write `up -> down` for `s -> down when s = up`, and `n -> n` for no change."""
    match transition.updates, t.operands(t.And, transition.guard):
        case [], _:
            first = model.variables[0].symbol
            transition = replace(transition, updates=((first, first),))
        case [(variable, value)], [t.Eq(left, t.Named(Symbol() as name, _)), *rest]:
            owners = [v for v in model.variables if name.name in v.names]
            if left == variable and [v.symbol for v in owners] == [variable]:
                transition = replace(transition, updates=((name, value),), guard=t.all_of(*rest))
    return transition_text(transition)


def _network(network: m.Network) -> Iterator[str]:
    for own in network.disciplines:
        yield f"discipline {own.name}"
        yield indent(model_text(own.model), "    ")
    if network.classes:
        yield f"class {', '.join(map(name_text, network.classes))}"
    yield from map(_node, network.nodes)
    for x in network.services:
        yield f"serve {_site(x.node, x.kind)} {_law(x)}{_chance(x.probability)}"
    for arrival in network.arrivals:
        yield f"arrive {_site(arrival.node, arrival.kind)} at {text(arrival.rate)}"
    for route in network.routes:
        ends = f"{_site(route.source, route.kind)} -> {_site(route.target, route.becomes)}"
        yield f"route {ends}{_chance(route.probability)}"
    for path in network.paths:
        yield f"route {name_text(path.name)}: {' -> '.join(map(name_text, path.nodes))}"
    if network.population is not None:
        yield f"population {text(network.population)}"
    for group in network.populations:
        word = "of" if any(x.name == group.node for x in network.paths) else "at"
        yield f"population {text(group.size)} {word} {_site(group.node, group.kind)}"


def _node(node: m.Station) -> str:
    arguments = [f"{name} = {operand_text(value)}" for name, value in node.settings]
    arguments += [text(node.servers)] * (node.servers is not t.ONE)
    brackets = f"({', '.join(arguments)})" * bool(arguments)
    rate = "" if node.rate is None else f" at {text(node.rate)}"
    return f"node {name_text(node.name)}: {node.discipline}{brackets}{rate}"


def _law(service: m.Service) -> str:
    if service.span:
        return f"lasting {' to '.join(map(text, service.span))}"
    if service.second is not None:
        return f"with moments {text(service.mean)}, {text(service.second)}"
    if service.rate is None:
        return f"with mean {text(service.mean)}"
    stages = f"in {text(service.stages)} stages " * (service.stages is not t.ONE)
    return f"{stages}at {text(service.rate)}"


def _site(node: str, kind: str) -> str:
    return name_text(node) + (kind and f"[{name_text(kind)}]")


def _chance(probability: Term) -> str:
    return "" if probability is t.ONE else f" with {text(probability)}"


def _guesses(model: m.Model) -> Iterator[str]:
    if guess := model.guess or model.ansatz:
        yield f"guess pi {'=' if guess.exact else '~'} {text(guess.term)}"
    yield from (f"reversed {_transition(transition, model)}" for transition in model.reversed)
    for b in model.balances:
        sides = f"out {_streams(b.leaving)} = in {_streams(b.entering)}"
        yield f"balance {_label(b.label, b.indices)}: {sides}{ranges_text(b.ranges)}"
    for c in model.classes:
        sides = f"in {_streams(c.leaving)} out {_streams(c.entering)}"
        yield f"class {_label(c.label, c.indices)}: {sides}{ranges_text(c.ranges)}"
    yield from (f"output {_streams(o.events)}{ranges_text(o.ranges)}" for o in model.outputs)


def _lemma(lemma: m.Lemma) -> str:
    chain = text(lemma.links[0])
    for last, link in pairwise(lemma.links):
        if isinstance(last, t.Compare) and isinstance(link, t.Compare) and last.right == link.left:
            chain += f"\n    {RELATIONS[type(link)]} {operand_text(link.right)}"
        else:
            chain += f",\n    {text(link)}"
    guard = "" if lemma.condition is t.TRUE else f" when {text(lemma.condition)}"
    method = "" if lemma.induction is None else f" by induction on {text(lemma.induction)}"
    return f"lemma {name_text(lemma.name)}: {chain}{guard}{ranges_text(lemma.ranges)}{method}"


def _streams(events: Iterable[m.Events]) -> str:
    return ", ".join(map(events_text, events))


def _requests(model: m.Model) -> Iterator[str]:
    for keyword, measures in (("find", model.measures), ("guess", model.measure_guesses)):
        yield from (f"{keyword} {name_text(x.name)} = {text(x.term)}" for x in measures)
    for holds, group in groupby(model.assertions, lambda assertion: assertion.holds):
        yield f"{'prove' if holds else 'disprove'} {', '.join(name_text(a.claim) for a in group)}"
