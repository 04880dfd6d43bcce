"""The sections of a solved model: how the answer was found, its proof, and the measures."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

from symq.derivation.classes import derive_network
from symq.derivation.finite import states
from symq.derivation.means import measures
from symq.derivation.normalisation import Normalisation
from symq.derivation.outline import Derivation, arguments
from symq.derivation.plot import plot
from symq.derivation.setting import setting
from symq.derivation.stationarity import Stationarity
from symq.derivation.steps import Display, Section
from symq.derivation.writer import Writer
from symq.kernel import terms as t
from symq.kernel.syntax import kinds
from symq.kernel.terms import Ne, Term
from symq.model.model import Guess, Model
from symq.search.working import Step
from symq.simplify.arranging import one_fraction
from symq.simplify.size import size
from symq.theory.solution import Solution

_SUMS = ("total", "convolution")
_LONGEST_CONSTANT = 12


@dataclass(frozen=True)
class SolutionSearch(Section):
    """The names and conditions are numbered as the proof cites them."""

    steps: tuple[Step, ...]
    definitions: tuple[Display, ...]
    guess: Display | None
    conditions: tuple[Display, ...]
    solution: Solution


@dataclass(frozen=True)
class SolutionLaw(Section):
    solution: Solution
    steps: tuple[Step, ...]
    # Each case with its distribution.
    laws: tuple[tuple[Term, Term], ...]
    hypotheses: tuple[Display, ...]
    # Whether a value that the proof excludes was solved by itself.
    has_special: bool


@dataclass(frozen=True)
class SolutionMissing(Section):
    """There is no stationary distribution, or none was found."""

    solution: Solution


def derive_solution(model: Model, solution: Solution) -> Derivation:
    if model.multiclass:
        return derive_network(solution.model or model, solution.results, solution)
    bare = Writer(replace(model, guess=None))
    sections: list[Section] = [setting(bare)]
    if solution.classes:
        sections.append(states(solution))
    elif solution.model is not None:
        sections += _by_formula(bare, Writer(solution.model), solution)
    if solution.pi is not None:
        sections += filter(None, [plot(replace(model, guess=Guess(solution.pi, True)), False)])
    if not solution.is_proved:
        sections.append(SolutionMissing(solution))
    elif solution.values or solution.nodes:
        sections.append(measures(model, solution))
    shown = replace(solution.model or model, parameters=model.parameters)
    return Derivation(shown, bare.state, bare.other, tuple(sections))


def _by_formula(bare: Writer, writer: Writer, solution: Solution) -> list[Section]:
    search = SolutionSearch(
        tuple(x for x in solution.steps if x.kind not in (*_SUMS, "weight")),
        writer.definitions[len(bare.definitions) :],
        setting(writer).guess,
        writer.hypotheses[len(bare.hypotheses) :],
        solution,
    )
    proved = {x.claim: x for x in solution.results if x.is_proved}
    sections = [search, *arguments(writer, proved, {})]
    if solution.is_proved:
        said = ("total",) if _is_summed(sections) and not _names_totals(solution) else ()
        sums = tuple(x for x in solution.steps if x.kind in _SUMS and x.kind not in said)
        apart = [x for x in search.conditions if solution.cases and isinstance(x.term, Ne)]
        apart = [] if any(isinstance(x, Ne) for x in solution.conditions) else apart
        kept = tuple(x for x in writer.hypotheses if x not in apart)
        cases = [(x.condition, x.shown) for x in solution.cases] or [(t.TRUE, solution.shown)]
        laws = tuple((condition, _by_branches(law, writer)) for condition, law in cases)
        sections.append(SolutionLaw(solution, sums, laws, kept, bool(apart)))
    return sections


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
