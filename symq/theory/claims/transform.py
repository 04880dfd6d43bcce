"""The Pollaczek-Khinchine transforms of M/G/1: of the number present, the wait and the stay.

They come from the chain of the numbers that departures leave behind. Its algebra is checked once,
with letters for the rate, the load and the values of the transforms, and then the law is put in.
The `fact`s are probability, which the kernel does not know: a test compares with other methods.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import assuming
from symq.kernel.syntax import substitute
from symq.kernel.terms import ONE, ZERO, Term
from symq.model.model import Model, Service
from symq.model.naming import unused
from symq.theory.chain.obligations import Obligation, Tidier, discharge, restated
from symq.theory.chain.process import Process
from symq.theory.claim import Claim
from symq.theory.networks.pollaczek import Traffic, is_queue, stable
from symq.theory.notation import function
from symq.theory.statements import Formula, Holds
from symq.theory.theorem import Theorem, inference


class Letters:
    """A name for each unknown. The kernel sees only a real number under it."""

    def __init__(self, model: Model, rate: Term) -> None:
        def name(letter: str, *arguments: Term) -> Term:
            head = unused(letter, replace(model, measures=()))
            return t.Named(function(head, *arguments) if arguments else head, Symbol(f"${letter}"))

        self.z, self.s = (unused(x, model) for x in "zs")
        self.inside = t.all_of(t.Gt(self.z, ZERO), t.Lt(self.z, ONE))
        self.rate = t.Named(rate, Symbol("$lambda")) if rate.is_Symbol else name("lambda")
        self.load, self.empty, self.mean = name("rho"), name("p_0"), name("L")
        self.arrivals, self.number = name("A", self.z), name("G", self.z)
        self.service, self.wait, self.stay = (name(x, self.s) for x in ("phi_S", "phi_q", "phi"))
        self.left, self.come = (t.integer(unused(x, model).name) for x in "NX")


@dataclass(frozen=True)
class Transforms:
    """`steps` holds for every law of service. `explicit` is for this one, which has `branches`."""

    traffic: Traffic
    letters: Letters
    steps: dict[str, Term]
    branches: tuple[Term, ...]
    explicit: tuple[Formula, ...]


@inference(
    uses="the Laplace transforms of the Erlang, constant and uniform laws",
    cites="departures from M/G/1 leave behind its stationary law (PASTA and level crossing), "
    "and a Laplace transform is analytic",
)
def transform(process: Process, offered: Theorem[Traffic], tidy: Tidier) -> Holds:
    given = stable(process, offered).statement
    x = Letters(process.model, given.rate)
    steps, heads = _steps(x), [x.service.head]
    if len(given.branches) > 1:
        names = (f"phi_S{k}" for k in range(1, len(given.branches) + 1))
        heads = [function(unused(name, process.model), x.s) for name in names]
    branches = tuple(_laplace(b.law, x.s, f) for b, f in zip(given.branches, heads, strict=True))
    service = t.add(*(t.mul(b.share, f) for b, f in zip(given.branches, branches, strict=True)))
    explicit = _explicit(process, given, x, service, tidy)
    remark = (
        "the generating function of the number present, "
        "and the Laplace transforms of the wait and of the whole stay"
    )
    found = Transforms(given, x, steps, branches, explicit)
    return Holds("transform", found, explicit, remark=remark)


def _explicit(
    process: Process, given: Traffic, x: Letters, service: Term, tidy: Tidier
) -> tuple[Formula, ...]:
    def neat(term: Term, *facts: Term) -> Term:
        if term.atoms(t.Exp, t.Ref):
            return term
        context = assuming(facts, process.parameters)
        return restated(term, tidy(term, context), context)

    def formula(name: Term, top: Term, below: Term, where: Term) -> Formula:
        """That the denominator is positive is among the steps."""
        return Formula(name.head, neat(t.div(top, below), where, t.Gt(below, ZERO)), where)

    idle, on_s = neat(t.sub(ONE, given.load.value)), t.Gt(x.s, ZERO)
    arrivals = substitute(service, {x.s: t.mul(given.rate, t.sub(ONE, x.z))})
    top, below = _wait(idle, given.rate, service, x.s)
    return (
        *[Formula(x.service.head, service, on_s)] * (service != x.service.head),
        formula(x.number, *_number(idle, arrivals, x.z), x.inside),
        formula(x.wait, top, below, on_s),
        formula(x.stay, t.mul(top, service), below, on_s),
    )


def _number(idle: Term, arrivals: Term, z: Term) -> tuple[Term, Term]:
    """The numerator and the denominator."""
    return t.mul(idle, t.sub(ONE, z), arrivals), t.sub(arrivals, z)


def _wait(idle: Term, rate: Term, service: Term, s: Term) -> tuple[Term, Term]:
    return t.mul(idle, s), t.add(s, t.neg(rate), t.mul(rate, service))


def _laplace(law: Service, s: Term, unknown: Term) -> Term:
    """The mean of exp(-sS). Moments do not determine it."""

    def after(time: Term) -> Term:
        return ONE if time is ZERO else t.Exp(t.neg(t.mul(time, s)))

    if law.rate is not None:
        stage = t.div(law.rate, t.add(law.rate, s))
        return stage if law.stages is ONE else t.Pow(stage, law.stages)
    if len(law.span) == 2:
        a, b = law.span
        width = b - a if a.is_Rational and b.is_Rational else t.sub(b, a)
        return t.div(t.sub(after(a), after(b)), t.mul(width, s))
    return after(law.mean) if law.span else unknown


def _steps(x: Letters) -> dict[str, Term]:
    """Each is shown by the kernel from the facts that are listed with it."""
    steps: dict[str, Term] = {}
    idle = t.sub(ONE, x.load)
    always = t.Gt(x.rate, ZERO), t.Lt(x.load, ONE), t.Gt(x.s, ZERO), x.inside

    def fact(name: str, statement: Term) -> None:
        steps[name] = statement

    def show(name: str, statement: Term, *facts: str) -> None:
        context = assuming([*always, *(steps[y] for y in facts)], Context())
        discharge([Obligation(f"the step `{name}` of the transform holds", statement)], context)
        steps[name] = statement

    # The next departure leaves N - 1(N >= 1) + X, where X come during the service.
    busy, is_empty = t.when(t.Ge(x.left, ONE), ONE), t.when(t.Eq(x.left, ZERO), ONE)
    fact("count", t.Ge(x.left, ZERO))
    lowered = t.add(is_empty, t.div(t.sub(t.Pow(x.z, x.left), is_empty), x.z))
    show("lowered", t.Eq(t.Pow(x.z, t.sub(x.left, busy)), lowered), "count")
    fact("means", t.Eq(x.mean, t.add(x.mean, t.neg(t.sub(ONE, x.empty)), x.load)))
    show("empty", t.Eq(x.empty, idle), "means")
    lowered = t.add(x.empty, t.div(t.sub(x.number, x.empty), x.z))
    fact("balance", t.Eq(x.number, t.mul(x.arrivals, lowered)))
    top, excess = _number(idle, x.arrivals, x.z)
    show("collected", t.Eq(t.mul(excess, x.number), top), "balance", "empty")
    # From exp(-y) >= 1 - y.
    fact("tangent", t.Ge(x.arrivals, t.sub(ONE, t.mul(x.load, t.sub(ONE, x.z)))))
    show("above", t.Gt(excess, ZERO), "tangent")
    show("number", t.Eq(x.number, t.div(top, excess)), "collected", "above")

    # Those whom a departure leaves behind came during its stay.
    fact("change", t.Eq(x.z, t.sub(ONE, t.div(x.s, x.rate))))
    fact("service", t.Eq(x.arrivals, x.service))
    fact("behind", t.Eq(x.number, x.stay))
    fact("sum", t.Eq(x.stay, t.mul(x.wait, x.service)))
    fact("nonzero", t.Gt(x.service, ZERO))
    top, below = _wait(idle, x.rate, x.service, x.s)
    # From exp(-y) >= 1 - y again, for every s.
    fact("bound", t.Ge(t.mul(x.rate, x.service), t.sub(x.rate, t.mul(x.load, x.s))))
    show("positive", t.Gt(below, ZERO), "bound")
    stay = t.Eq(x.stay, t.div(t.mul(top, x.service), below))
    show("stay", stay, "collected", "change", "service", "behind", "positive")
    wait = t.Eq(x.wait, t.div(top, below))
    show("wait", wait, "stay", "sum", "nonzero", "positive")
    return steps


CLAIM = Claim(transform, includes=("pollaczek",), require=is_queue, needs_guess=False)
