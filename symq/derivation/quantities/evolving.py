"""A formula for the law at every time, with the equations in which it was checked."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from symq.derivation import from_start
from symq.derivation.from_start import applied, tidied
from symq.derivation.steps import Section
from symq.derivation.writer import Writer
from symq.kernel import terms as t
from symq.kernel.equality import equal
from symq.kernel.normal import branches
from symq.kernel.syntax import free, substitute
from symq.kernel.terms import ONE, Term
from symq.simplify.piecewise import resolved
from symq.simplify.scope import Scope
from symq.simplify.tidy import linear
from symq.theory.chain.jumps import after, summed
from symq.theory.chain.process import Process
from symq.theory.evolution.laws import Evolving
from symq.theory.notation import unused
from symq.theory.passage.parts import has_time
from symq.theory.quantity import Quantity


@dataclass(frozen=True)
class Trial:
    """`head` is the formula of `found`. It changes at the rate `change`, or in a step by that."""

    found: Evolving
    head: Term
    change: Term
    is_first: bool


@dataclass(frozen=True)
class ByFormula(Section):
    quantity: Quantity
    name: str
    # For each case: its conditions, the formulas that are new, and the value.
    cases: tuple[tuple[tuple[Term, ...], tuple[Trial, ...], Term], ...]
    is_law: bool

    @property
    def is_deadline(self) -> bool:
        return has_time(self.quantity.measure)

    @property
    def asks(self) -> tuple[Term, ...]:
        return (self.quantity.measure,)


def sections(
    writer: Writer, quantities: Sequence[Quantity], names: Mapping[Term, str]
) -> Iterator[ByFormula]:
    process, shown = writer.process, list[Evolving]()
    for quantity in quantities:
        cases = []
        for case in quantity.evidence:
            trials = []
            for x in (_timed(y, from_start.clock_for(quantity, process)) for y in case.working):
                if all(x.formula != y.formula for y in shown):
                    trials.append(
                        Trial(x, *_equation(x, process), all(x.is_law != y.is_law for y in shown))
                    )
                    shown.append(x)
            value = quantity.value if len(quantity.evidence) == 1 else case.value
            cases.append((case.conditions, tuple(trials), value))
        is_law = quantity.evidence[0].working[0].is_law
        yield ByFormula(quantity, names.get(quantity.measure, ""), tuple(cases), is_law)


def _timed(found: Evolving, clock: Term) -> Evolving:
    if clock in free(found.formula):
        return found
    return replace(found, clock=clock, formula=substitute(found.formula, {found.clock: clock}))


def _equation(found: Evolving, process: Process) -> tuple[Term, Term]:
    [n], name = process.variables, unused(process, "pPf" if found.is_law else "uGf")
    scope = Scope.of(process).within(process.states)

    def term(rate: Term, state: Term) -> Term:
        forms = (x.value.term() for x in branches(rate, process.states))
        whole = next((x for x in forms if equal(x, rate, process.states)), resolved(rate, scope))
        short = tidied(whole, process, process.states)
        return t.mul(short, applied(name, found.clock, linear(state, scope)))

    out = t.add(*(summed(x, x.rate) for x in process.jumps))
    jumps = process.sources if found.is_law else process.jumps
    parts = (t.over(t.Sum, term(t.when(x.guard, x.rate), after(n, x)), x.ranges) for x in jumps)
    return term(ONE, n), t.sub(t.add(*parts), term(out, n))
