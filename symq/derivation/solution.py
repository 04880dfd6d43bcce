"""The sections of a solved model: how the answer was found, its proof, and the measures."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from symq.derivation.classes import derive_network
from symq.derivation.detail import is_full
from symq.derivation.exercises.birth_death import Cuts, cuts
from symq.derivation.exercises.closed import GordonNewell, MeanValues
from symq.derivation.exercises.finite import states
from symq.derivation.exercises.means import measures
from symq.derivation.exercises.networks import by_theorem
from symq.derivation.normalisation import Normalisation
from symq.derivation.outline import Derivation, arguments
from symq.derivation.plot import plot
from symq.derivation.scope import Scope
from symq.derivation.series import Addition, addition
from symq.derivation.setting import setting
from symq.derivation.stationarity import Stationarity
from symq.derivation.steps import Display, Link, Section
from symq.derivation.writer import Writer
from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.clock import briefly
from symq.kernel.syntax import kinds, substitute
from symq.kernel.terms import Ne, Term
from symq.model.exact import is_rational
from symq.model.folding import closed
from symq.model.model import Guess, Model
from symq.search.working import Step
from symq.simplify.arranging import one_fraction
from symq.simplify.size import size
from symq.tactics.prove import prove
from symq.theory.chain.obligations import OBSTACLES
from symq.theory.solution import Solution

_SUMS = ("total", "convolution")
_LONGEST_CONSTANT, _LONGEST_SUM, _MOST_SUMS = 12, 160, 4
_STEPS = 300_000


@dataclass(frozen=True)
class SolutionSearch(Section):
    """The names and conditions are numbered as the proof cites them."""

    steps: tuple[Step, ...]
    definitions: tuple[Display, ...]
    guess: Display | None
    conditions: tuple[Display, ...]
    solution: Solution
    with_proof: bool = True
    # For a birth-death chain.
    cuts: Cuts | None = None


@dataclass(frozen=True)
class Verified(Section):
    """What stands in for the proof that the weights are in balance."""

    by_cuts: bool
    is_reversible: bool


@dataclass(frozen=True)
class SolutionLaw(Section):
    solution: Solution
    steps: tuple[Step, ...]
    # Each case with its distribution.
    laws: tuple[tuple[Term, Term], ...]
    hypotheses: tuple[Display, ...]
    # Whether a value that the proof excludes was solved by itself.
    has_special: bool
    # Whether it closes a proof.
    is_theorem: bool = False
    # The totals of `steps`, where they are added up.
    sums: tuple[Addition, ...] = ()
    cuts: Cuts | None = None
    # If the states are few, each with its probability as a number.
    chances: tuple[tuple[Term, Term], ...] = ()


@dataclass(frozen=True)
class SolutionMissing(Section):
    """There is no stationary distribution, or none was found."""

    solution: Solution


def derive_solution(
    model: Model, solution: Solution, method: str = "", *, with_proof: bool = False
) -> Derivation:
    """The law is found as in an exercise. It is also proved `with_proof`, or in full detail."""
    if solution.quantities:
        from symq.derivation.quantities import derive_quantities  # Few models need it.

        return derive_quantities(
            model, solution, partial(derive_solution, method=method, with_proof=with_proof)
        )
    if any(x.kind == "drift" for x in solution.steps):
        from symq.derivation.moments import derive_moments  # Few models need it.

        return derive_moments(model, solution)
    if any(x.kind == "support" for x in solution.steps):
        from symq.derivation.lists.support import derive_support  # Few models need it.

        return derive_support(model, solution)
    if model.multiclass:
        return derive_network(solution.model or model, solution.results, solution, method)
    bare = Writer(replace(model, guess=None))
    sections = _found(bare, solution, method, with_proof or is_full())
    if solution.pi is not None:
        sections += filter(None, [plot(replace(model, guess=Guess(solution.pi, True)), False)])
    if solution.is_proved and (solution.values or solution.nodes):
        sections.append(measures(model, solution, sections))
    shown = replace(solution.model or model, parameters=model.parameters)
    return Derivation(shown, bare.state, bare.other, tuple(sections))


def _found(bare: Writer, solution: Solution, method: str, with_proof: bool) -> list[Section]:
    """The model, and how its law was found or why it has none."""
    missing = [] if solution.is_proved else [SolutionMissing(solution)]
    if solution.classes:
        return [setting(bare), states(solution), *missing]
    writer = Writer(solution.model) if solution.model else bare
    is_asked = method == "mva"
    network = by_theorem(bare, writer, solution, is_asked) if is_asked or not with_proof else []
    if network and not with_proof:
        is_open_ended = isinstance(network[-1], GordonNewell)
        return [*network, _law(bare, writer, solution)] if is_open_ended else network
    # A guess that the model came with was not found, so its proof is all that there is to show.
    with_proof |= any(x.kind in ("given", "fitted") for x in solution.steps)
    found = _by_formula(bare, writer, solution, with_proof) if solution.model else []
    return [setting(bare), *found, *missing, *(x for x in network if isinstance(x, MeanValues))]


def _by_formula(
    bare: Writer, writer: Writer, solution: Solution, with_proof: bool
) -> list[Section]:
    is_paired = any(x.kind == "detailed" for x in solution.steps)
    search = SolutionSearch(
        tuple(x for x in solution.steps if x.kind not in (*_SUMS, "weight")),
        writer.definitions[len(bare.definitions) :],
        setting(writer).guess,
        writer.hypotheses[len(bare.hypotheses) :],
        solution,
        with_proof,
        briefly(_STEPS, lambda: cuts(writer)) if is_paired else None,
    )
    proved = {x.claim: x for x in solution.results if x.is_proved}
    if not solution.is_proved:
        return [search, *arguments(writer, proved, {})]
    law = _law(bare, writer, solution)
    if with_proof:
        proof = list(arguments(writer, proved, {}))
        said = ("total",) if _is_summed(proof) and not _names_totals(solution) else ()
        steps = tuple(x for x in law.steps if x.kind not in said)
        return [search, *proof, replace(law, steps=steps, is_theorem=True)]
    is_reversible = bool(search.cuts) or (
        is_paired and prove(writer.model, ["detailed"])[0].is_proved
    )
    weights = search.cuts.weights if search.cuts else ()
    values = [(x, closed(substitute(solution.pi, {writer.state: x}))) for x, _ in weights]
    chances = tuple((x, t.number(p)) for x, p in values if all(is_rational(y) for _, y in values))
    law = replace(law, sums=_sums(writer, law.steps, weights), cuts=search.cuts, chances=chances)
    return [search, Verified(bool(search.cuts), is_reversible), law]


def _law(bare: Writer, writer: Writer, solution: Solution) -> SolutionLaw:
    added = writer.hypotheses[len(bare.hypotheses) :]
    apart = [x for x in added if solution.cases and isinstance(x.term, Ne)]
    apart = [] if any(isinstance(x, Ne) for x in solution.conditions) else apart
    cases = [(x.condition, x.shown) for x in solution.cases] or [(t.TRUE, solution.shown)]
    return SolutionLaw(
        solution,
        tuple(x for x in solution.steps if x.kind in _SUMS),
        tuple((condition, _by_branches(law, writer)) for condition, law in cases),
        tuple(x for x in writer.hypotheses if x not in apart),
        bool(apart),
    )


def _sums(
    writer: Writer, steps: Iterable[Step], weights: Sequence[tuple[Term, Term]]
) -> tuple[Addition, ...]:
    """The totals added up step by step, if each can be."""
    lines = [x.sides for step in steps if step.kind == "total" for x in step.lines]
    with suppress(*OBSTACLES), clock.allowance(_STEPS):
        if weights:
            [(name, *_, total)] = lines
            links = [Link(t.Add(*(x for _, x in weights))), Link(total)]
            return (Addition(Scope(writer).chain(t.Named(name, total), links), ()),)
        if len(lines) <= _MOST_SUMS and all(len(x) > 1 and _is_short_sum(x[1]) for x in lines):
            return tuple(
                addition(writer, x[0], x[1], None if t.Sum in kinds(x[-1]) else x[-1])
                for x in lines
            )
    return ()


def _is_short_sum(term: Term) -> bool:
    return t.Sum in kinds(term) and size(term) <= _LONGEST_SUM


def _is_summed(sections: Iterable[Section]) -> bool:
    """Whether the proof has brought the sum of the guess to a closed form."""
    shown = (x.normalisation if isinstance(x, Stationarity) else x for x in sections)
    totals = (x.total for x in shown if isinstance(x, Normalisation) and x.total)
    return any(
        x.addition and not (x.abridged or x.source.compared or t.Sum in kinds(x.addition.chain.end))
        for x in totals
    )


def _names_totals(solution: Solution) -> bool:
    """Whether the law uses names, such as G1 and G2, that the proof has not given."""
    given = {x.head for x in solution.model.definitions} if solution.model else set()
    return any(x.head not in given and str(x.head) != "G" for x in solution.definitions)


def _by_branches(term: Term, writer: Writer) -> Term:
    """A constant times a choice, as a choice between products."""
    parts = t.operands(t.Mul, term)
    choices = [x for x in parts if isinstance(x, t.If)]
    if len(choices) != 1 or size(term) - size(choices[0]) > _LONGEST_CONSTANT:
        return term
    [choice] = choices
    if any(writer.process.mentions_state(x) for x in parts if x is not choice):
        return term
    sides = (one_fraction(*(side if x is choice else x for x in parts)) for side in choice.args[1:])
    return t.If(choice.condition, *(_by_branches(x, writer) for x in sides))
