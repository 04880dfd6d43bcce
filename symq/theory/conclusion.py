"""From the theorems that a solver has collected to the answer on the model that was asked about.

Every formula in the answer is read off one of them. Whatever does not fit is left out.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import assuming, equal, holds
from symq.kernel.syntax import free, kinds, substitute, subterms
from symq.kernel.terms import ONE, ZERO, Term
from symq.model.enclosure import Roots, approximate
from symq.model.exact import is_rational
from symq.model.folding import closed
from symq.model.model import Definition, Measure, Model, Parameter
from symq.model.naming import names_in
from symq.model.space import assumed
from symq.model.specialise import specialise
from symq.model.spelling import text
from symq.theory.chain.obligations import Tidier
from symq.theory.chain.process import process_of
from symq.theory.equilibrium.long_run import forgets_start
from symq.theory.equilibrium.nonexistence import NoEquilibrium
from symq.theory.laws.identities import same
from symq.theory.laws.law import PI, Equilibria, Evaluation, Law
from symq.theory.names import is_own, unnamed
from symq.theory.queues.stability import overloads
from symq.theory.solution import Case, Node, Solution, Value
from symq.theory.theorem import Theorem, Unsupported, premise
from symq.theory.verdicts import Result


@dataclass(frozen=True)
class Worked:
    """A measure as a document shows it, and in the model's own names. Or else the `reason`."""

    shown: Theorem[Evaluation] | None = None
    plain: Theorem[Evaluation] | None = None
    reason: str = ""


@dataclass(frozen=True)
class Sheet:
    """What was worked out from one law, where `conditions` hold, by measure. PI is one of them."""

    measures: Mapping[Term, Worked]
    conditions: tuple[Term, ...] = ()
    cases: tuple[Sheet, ...] = ()


@dataclass(frozen=True)
class Findings:
    """What a solver hands in. `model` is the one asked about, with a guess and its conditions."""

    proof: Theorem[Equilibria] | Theorem[NoEquilibrium] | None = None
    model: Model | None = None
    reason: str = ""
    # One for each law.
    sheets: tuple[Sheet, ...] = ()
    # A plainer way to write each condition.
    plainer: Mapping[Term, Term] = field(default_factory=dict)
    tidy: Tidier = lambda term, _: term
    # The same chain at values of some parameters that a condition rules out.
    special: tuple[Mapping[Symbol, Term], Findings] | None = None
    # Works out a further measure from the one law.
    measure: Callable[[Term], Worked] | None = None
    # For the measures that no sheet has: a theorem, or the reason why there is none.
    quantities: Mapping[Term, Theorem[Any] | str] = field(default_factory=dict)
    needs_law: bool = True
    # For a document.
    results: tuple[Result, ...] = ()
    steps: tuple[Any, ...] = ()


def extends(model: Model, other: Model) -> bool:
    """Whether `other` is `model`, with perhaps a guess, and more names and hypotheses."""
    counts = {x: len(getattr(model, x)) for x in ("parameters", "definitions", "assumptions")}
    shared: dict[str, Any] = {x: getattr(other, x)[:count] for x, count in counts.items()}
    new = [str(x.head) for x in other.parameters[len(model.parameters) :]]
    new += [str(x.head) for x in other.definitions[len(model.definitions) :]]
    is_new = len(set(new)) == len(new) and names_in(model).isdisjoint(new)
    return is_new and replace(other, guess=model.guess, **shared) == model


def conclude(model: Model, found: Findings) -> Solution:
    solution = _on_law(model, found)
    if not found.quantities:
        return solution
    from symq.theory.answers import with_quantities  # Few models need it.

    roots = _Reading(model, found.model or model, found).limits if solution.roots else {}
    solution = replace(solution, needs_law=found.needs_law)
    return with_quantities(model, solution, found.quantities, roots)


def _on_law(model: Model, found: Findings) -> Solution:
    stated = found.model or model
    if not extends(model, stated):
        return Solution("what was solved is not what was asked")
    known = Solution(found.reason, model=found.model, results=found.results, steps=found.steps)
    if found.proof is None:
        return known
    with suppress(Unsupported):
        reading = _Reading(model, stated, found)
        if isinstance(found.proof.statement, NoEquilibrium):
            return reading.refuted(known, found.proof)
        return reading.with_special_value(reading.proved(known, found.proof))
    return Solution("what was proved is not what was asked")


class _Reading:
    def __init__(self, model: Model, stated: Model, found: Findings) -> None:
        self.model, self.found = model, found
        self.own, self.process = process_of(model), process_of(stated)
        self.roots = stated.parameters[len(model.parameters) :]
        added = [x.condition for x in stated.assumptions[len(model.assumptions) :]]
        self.equations = {x.head: equation_of(x, self.roots, added) for x in self.roots}
        self.conditions = [x for x in added if x not in self.equations.values()]
        heads = {x.head for x in self.roots}
        before = process_of(
            assumed(model, (x for x in self.conditions if heads.isdisjoint(free(x))))
        )
        if not all(root_exists(x, self.equations[x.head], before.parameters) for x in self.roots):
            raise Unsupported("a root may not exist")
        self.cited: dict[str, None] = {}

    @property
    def limits(self) -> Roots:
        return {x.head: (t.sub(*self.equations[x.head].args), *_limits(x)) for x in self.roots}

    def refuted(self, known: Solution, proof: Theorem[Any]) -> Solution:
        found = premise(self.process, proof, NoEquilibrium)
        if self.conditions:
            raise Unsupported("it is refuted only under conditions")
        blamed = found.overloads or overloads(self.own, self.found.tidy)
        return replace(
            known,
            proof=proof,
            reason=found.why,
            rising=found.rising,
            overloads=blamed,
            cited=proof.cited,
        )

    def proved(self, known: Solution, proof: Theorem[Any]) -> Solution:
        found = premise(self.process, proof, Equilibria)
        self.cited.update(dict.fromkeys(proof.cited))
        sheets = (*self.found.sheets, *[Sheet({})] * len(found.laws))
        defining = (y for x in self.roots for y in (x.condition, self.equations[x.head]))
        known = replace(
            known,
            proof=proof,
            reason=found.remark,
            conditions=(*self._needed(found.laws[0], self.conditions), *defining),
            roots=self.roots,
            unique=found.unique,
            classes=found.classes,
            transient=found.transient,
        )
        if len(found.laws) == 1:
            known = self._with_law(known, found.laws[0], sheets[0])
        else:
            rows = zip(found.classes, found.laws, sheets, strict=False)
            own = (
                replace(x, values=self._values(law.usual()[0], law, y, False)) for x, law, y in rows
            )
            known = replace(known, classes=tuple(own))
        return replace(known, cited=tuple(self.cited))

    def _with_law(self, known: Solution, law: Law, sheet: Sheet) -> Solution:
        (whole, nodes), pi = law.usual(), law.plain_pi
        cases = []
        for case in sheet.cases:
            if (
                there := self._read(case.measures.get(PI, Worked()).shown, law, PI, case)
            ) is not None:
                condition = t.all_of(*self._needed(law, case.conditions))
                forms = self._plain(law, there.value), self._shown(law, there.value, case)
                cases.append(Case(condition, *forms, self._values(whole, law, case)))
        sheet = replace(sheet, conditions=())
        is_constant = known.classes and law.pi is not None and not self.own.mentions_state(law.pi)
        return replace(
            known,
            pi=None if pi is None else self._plain(law, pi),
            shown=None if law.pi is None or is_constant else self._shown(law, law.pi, sheet),
            values=self._values(whole, law, sheet),
            nodes=tuple(Node(name, self._values(row, law, sheet)) for name, row in nodes.items()),
            cases=tuple(cases),
            definitions=tuple(Definition(*x.args) for x in self._names(law).values()),
        )

    def _read(
        self, proof: Theorem[Evaluation] | None, law: Law, asked: Term, sheet: Sheet
    ) -> Evaluation | None:
        if proof is None:
            return None
        found = premise(self.process, proof, Evaluation)
        given = {
            y
            for x in sheet.conditions
            for z in (x, substitute(x, law.radicals))
            for y in t.operands(t.And, z)
        }
        if (
            found.law is not law
            or found.measure != asked
            or not given.issuperset(t.operands(t.And, found.condition))
        ):
            return None
        self.cited.update(dict.fromkeys(proof.cited))
        return found

    def _values(
        self, measures: Iterable[Measure], law: Law, sheet: Sheet, has_names: bool = True
    ) -> tuple[Value, ...]:
        def value(name: str, asked: Term) -> Value:
            worked = sheet.measures.get(asked, Worked())
            plain, shown = (self._read(x, law, asked, sheet) for x in (worked.plain, worked.shown))
            if plain is None or not forgets_start(self.process):
                return Value(name, asked, reason=worked.reason or "it was not worked out")
            exact = self._plain(law, plain.formula)
            form = asked if shown is None else self._shown(law, shown.formula, sheet)
            near = None if exact is t.INFINITY else approximate(exact, self.limits)
            decimal, bounds = (near.decimal, near.bounds) if near else (None, None)
            return Value(name, asked, exact, decimal, form if has_names else exact, bounds=bounds)

        return tuple(value(x.name, x.term) for x in measures)

    def _names(self, law: Law) -> dict[Term, t.Named]:
        """The new abbreviations by their heads, each in terms of those before it."""
        found: dict[Term, t.Named] = {}
        taken = names_in(self.model)
        for name in law.names:
            if name.head not in found and text(name.head) not in taken:
                body = unnamed(name.body, lambda x: self._is_own(x) or _is_listed(x, found))
                found[name.head] = t.Named(name.head, body)
        return found

    def _is_own(self, name: t.Named) -> bool:
        return is_own(name, self.own.model) or is_own(name, self.model)

    def _shown(self, law: Law, term: Term, sheet: Sheet) -> Term:
        """With no name but those that are defined, with the same value."""
        names, context = self._names(law), assuming(sheet.conditions, law.process.parameters)

        def is_defined(name: t.Named) -> bool:
            is_listed = name.head in names and same(name.body, names[name.head].body, context)
            return is_listed or self._is_own(name)

        return unnamed(
            substitute(term, {x: y for x, y in law.radicals.items() if x not in names}), is_defined
        )

    def _plain(self, law: Law, term: Term) -> Term:
        """In the model's own names, and a rational as one number."""
        term = unnamed(substitute(unnamed(term, self._is_own), law.radicals), self._is_own)
        return (
            t.number(value)
            if t.Sum not in kinds(term) and is_rational(value := closed(term))
            else term
        )

    def _needed(self, law: Law, conditions: Iterable[Term]) -> list[Term]:
        """Without what is true of numbers alone."""
        parts = (t.operands(t.And, self._condition(law, x)) for x in conditions)
        kept = (t.all_of(*(y for y in x if closed(y) is not True)) for x in parts)
        return [x for x in kept if x is not t.TRUE]

    def _condition(self, law: Law, condition: Term) -> Term:
        old = self._plain(law, condition)
        new = self._plain(law, self.found.plainer.get(condition, old))
        return (
            new
            if new == old or equal(t.when(new, ONE), t.when(old, ONE), self.own.parameters)
            else old
        )

    def with_special_value(self, general: Solution) -> Solution:
        """`general`, extended to the one equation that its conditions exclude."""
        excluded = [x for x in general.conditions if isinstance(x, t.Ne)]
        if self.found.special is None or len(excluded) != 1 or general.roots or general.cases:
            return general
        [test], (values, found) = excluded, self.found.special
        stable = assumed(self.model, others := tuple(x for x in general.conditions if x != test))
        there = assuming([t.negate(test)], process_of(stable).parameters)
        special = conclude(specialise(stable, values), found)
        is_whole = (
            special.pi is not None
            and general.pi is not None
            and not (special.conditions or special.cases)
        )
        if (
            is_whole
            and not (general.nodes or general.classes)
            and all(equal(*x, there) for x in values.items())
        ):
            return _joined(general, special, test, others)
        return general


def _is_listed(name: t.Named, names: Mapping[Term, t.Named]) -> bool:
    return name.head in names and unnamed(names[name.head]) == unnamed(name)


def _limits(root: Parameter) -> tuple[Term, Term]:
    match root.condition:
        case t.And(args=(t.Gt(x, lo), t.Lt(y, hi))) if x == y == root.head and not x.is_integer:
            return lo, hi
    raise Unsupported("a new parameter has no limits")


def equation_of(root: Parameter, roots: Iterable[Parameter], facts: Iterable[Term]) -> Term:
    heads = {x.head for x in roots}
    for fact in facts:
        if isinstance(fact, t.Eq) and free(fact) & heads == {root.head}:
            return fact
    raise Unsupported("a new parameter has no equation")


def root_exists(root: Parameter, equation: Term, context: Context) -> bool:
    """A polynomial that changes its sign has one."""
    gap, (lo, hi) = t.sub(*equation.args), _limits(root)
    parts = (x for x in subterms(gap) if root.head in free(x) and x != root.head)
    is_polynomial = all(
        isinstance(x, t.Add | t.Mul | t.Named)
        or (isinstance(x, t.Pow) and x.exponent.is_Integer and x.exponent > 0)
        for x in parts
    )
    ends = t.mul(*(substitute(gap, {root.head: x}) for x in (lo, hi)))
    return is_polynomial and holds(t.all_of(t.Lt(lo, hi), t.Lt(ends, ZERO)), context)


def _joined(general: Solution, special: Solution, test: Term, others: tuple[Term, ...]) -> Solution:
    def value(usual: Value) -> Value:
        rare = next((x for x in special.values if x.name == usual.name), None)
        if usual.exact is None or rare is None or rare.exact is None or rare.conditions:
            return Value(usual.name, usual.asked, reason=usual.reason or "it has a special case")
        exact, shown = (_choice(test, x, rare.exact) for x in (usual.exact, usual.shown))
        return usual if exact == usual.exact else Value(usual.name, usual.asked, exact, None, shown)

    plain = tuple(replace(x, shown=x.exact) for x in special.values)
    return replace(
        general,
        pi=_choice(test, general.pi, special.pi),
        shown=_choice(test, general.shown, special.pi),
        conditions=others,
        values=tuple(map(value, general.values)),
        cases=(
            Case(test, general.pi, general.shown, general.values),
            Case(t.negate(test), special.pi, special.pi, plain),
        ),
        unique=general.unique and special.unique,
    )


def _choice(test: Term, usual: Term, rare: Term) -> Term:
    return usual if usual == rare else t.If(test, usual, rare)
