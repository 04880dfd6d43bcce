"""Operations on models that carry the guess along. The prover checks the result as any other."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from sympy import Symbol

from symq.errors import ModelError
from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import equal
from symq.kernel.syntax import substitute
from symq.kernel.terms import ONE, ZERO, Term
from symq.model.folding import Bindings, Folder
from symq.model.model import Condition, Guess, Model, Transition, Truncation


def truncated(model: Model) -> Model:
    """`model` once its `truncation`, if any, is made.

    The rates out of a set of states are multiplied by a factor, and so is the guess outside it.
    """
    if (cut := model.truncation) is None:
        return model
    _check_chain(model, "truncated", cut)
    if model.unknowns:
        raise ModelError("a guess with unknowns cannot be truncated", cut.place, "use `where`")
    inside, factor, guess = cut.condition, cut.factor, model.guess

    def slowed(jump: Transition) -> Transition:
        landing = substitute(inside, dict(jump.updates))
        if (leaves := _plainer(t.all_of(inside, t.negate(landing)), inside)) is t.FALSE:
            return jump
        return replace(jump, rate=t.mul(jump.rate, t.If(leaves, factor, ONE)))

    before = replace(cut, transitions=model.transitions, constraints=model.constraints, guess=guess)
    if factor is ZERO:
        new = replace(model, constraints=(*model.constraints, Condition(inside, place=cut.place)))
    else:
        new = replace(model, transitions=tuple(map(slowed, model.transitions)))
        guess = guess and replace(guess, term=t.mul(guess.term, t.If(inside, ONE, factor)))
    guess = guess and replace(guess, exact=False)
    return replace(new, guess=guess, truncation=before)


def _plainer(leaves: Term, inside: Term) -> Term:
    """A jump often cannot leave the set at all, or only from its edge."""
    edge = [t.Eq(*inside.args)] if isinstance(inside, t.Compare) else []
    alike = (x for x in (t.FALSE, *edge) if equal(t.when(x, ONE), t.when(leaves, ONE), Context()))
    return next(alike, leaves)


def untruncated(model: Model) -> Model:
    if (cut := model.truncation) is None:
        return model
    chain = replace(model, transitions=cut.transitions, constraints=cut.constraints)
    return replace(chain, guess=cut.guess, truncation=None)


def is_truncated(model: Model) -> bool:
    """Whether `model` is still what its truncation made of the earlier one."""
    before = replace(untruncated(model), truncation=model.truncation)
    return bool(model.truncation) and truncated(before) == model


def product(first: Model, second: Model) -> Model:
    """Two chains side by side. A name or a label that both use gets the ending 1 or 2."""
    for model in (first, second):
        _check_chain(model, "multiplied")
    taken = _names(first) | _names(second)
    shared = _names(first) & _names(second)
    labels = {x.label for x in first.transitions} & {x.label for x in second.transitions}
    a, b = (
        _Renamer({name: _ending(name, k, taken) for name in shared}).model(x, labels, k)
        for k, x in ((1, first), (2, second))
    )
    guess = None
    if a.guess and b.guess:
        guess = Guess(t.mul(a.guess.term, b.guess.term), a.guess.exact and b.guess.exact)
    return Model(
        a.variables + b.variables,
        a.transitions + b.transitions,
        a.parameters + b.parameters,
        a.definitions + b.definitions,
        a.assumptions + b.assumptions,
        a.constraints + b.constraints,
        guess,
    )


def _check_chain(model: Model, done: str, cut: Truncation | None = None) -> None:
    if model.discrete or model.multiclass:
        problem = f"only a chain in continuous time, with its transitions given, can be {done}"
        raise ModelError(problem, cut.place if cut else None)


def _names(model: Model) -> set[str]:
    heads = (x.head for x in model.definitions)
    names = {(x.name if isinstance(x, t.Ref) else x).name for x in heads}
    names |= {x.name.name for x in model.parameters} | {x.symbol.name for x in model.variables}
    return names


def _ending(name: str, k: int, taken: set[str]) -> str:
    stem, bracket, rest = name.partition("[")
    stem += "_" * stem[-1].isdigit()
    while (new := f"{stem}{k}{bracket}{rest}") in taken:
        stem += "_"
    return new


class _Renamer(Folder):
    def __init__(self, names: Mapping[str, str]) -> None:
        self.names = names

    def term(self, term: Term, values: Bindings) -> Term:
        if isinstance(term, Symbol) and term.name in self.names:
            return (t.integer if term.is_integer else Symbol)(self.names[term.name])
        return type(term)(*(self.term(x, values) for x in term.args)) if term.args else term

    def model(self, model: Model, labels: set[str], k: int) -> Model:
        new: Model = self.record(model, {})
        jumps = (
            replace(x, label=f"{x.label}{k}") if x.label in labels else x for x in new.transitions
        )
        return replace(new, transitions=tuple(jumps))
