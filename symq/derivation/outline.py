"""From verdicts to the sections of a worked solution, in the order in which they are read."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any

from symq.derivation import claims as further
from symq.derivation import kelly, pairs
from symq.derivation.detail import is_full
from symq.derivation.failing import in_symbols, special
from symq.derivation.motive import Shape, motive, shape
from symq.derivation.plot import plot
from symq.derivation.reliance import reliance
from symq.derivation.residue import Residue, residue
from symq.derivation.setting import RateTable, Setting, setting
from symq.derivation.steps import Display, Section
from symq.derivation.writer import Writer
from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.syntax import kinds
from symq.kernel.terms import Term
from symq.model.model import Model
from symq.search.working import Line
from symq.simplify.size import size
from symq.tactics.prove import prove
from symq.theory.chain.obligations import OBSTACLES, reason
from symq.theory.theorem import Unsupported
from symq.theory.verdicts import Result

_BALANCED = {"stationary", "quasireversible"}  # claims that include global balance
_TOOLS = {"detailed", "kelly", "global"}  # claims that show it
_SHOW_BALANCE = (pairs.DetailedBalance, kelly.KellyLemma, kelly.KellyByBalance)
_STEPS = 600_000  # for the steps of one section


@dataclass(frozen=True)
class Refutation(Section):
    """The claim was proved under the further `condition`, if there is one."""

    result: Result
    condition: Term | None
    # One picture of a counterexample is enough for a document, and a proof needs the room.
    is_drawn: bool
    # The reversed rates that were guessed, if the claim is about them.
    rates: RateTable | None = None
    # The flows out of and into the failing state, in symbols, and whether they agree only under
    # the condition.
    sides: tuple[Line, ...] = ()
    is_necessary: bool = False
    # The values that the condition gives to the names in the guess, and last the guess there.
    special: tuple[Term, ...] = ()


@dataclass(frozen=True)
class Unsettled(Section):
    result: Result
    left: Residue | None = None

    @property
    def is_equation(self) -> bool:
        return self.left is not None and isinstance(self.left.statement, t.Eq)


@dataclass(frozen=True)
class Unworked(Section):
    """A proved claim whose steps could not be set out."""

    result: Result
    why: str


@dataclass(frozen=True)
class Conclusion(Section):
    results: Mapping[str, Result]
    hypotheses: tuple[Display, ...]
    # The guess, if it is short enough to say again.
    law: Term | None
    # The hypotheses, by the parts of the proof that cite them.
    reliance: Mapping[tuple[str, ...], Sequence[Display]] = field(default_factory=dict)
    # Whether customers come, move between queues that may all be empty, and leave.
    is_open_network: bool = False
    shape: Shape | None = None

    @property
    def stated(self) -> list[str]:
        """The claims that have no sentence of their own."""
        return [x for x in self.results if further.is_stated(x)]


@dataclass(frozen=True)
class Derivation:
    """`state` and `other` are the names of two states."""

    model: Model
    state: Term
    other: Term
    sections: tuple[Section, ...]


def derive_chain(
    model: Model, results: Sequence[Result], conditions: Mapping[str, Term] | None = None
) -> Derivation:
    writer, found = Writer(model), further.with_premises({x.claim: x for x in results})
    if model.lemmas:
        from symq.derivation.lemmas import LemmaWriter  # Few models need it.

        writer = LemmaWriter(model, found)
    opening = _opening(writer, found)
    body = (*arguments(writer, found, conditions or {}), *plotted(model, found))
    used = reliance(writer.hypotheses, body)
    ending = Conclusion(
        found,
        writer.hypotheses,
        _if_short(model),
        used,
        _is_open(model, body),
        shape(writer, opening.motive),
    )
    sections = (opening, *body, ending)
    return Derivation(model, writer.state, writer.other, sections)


def _opening(writer: Writer, results: Mapping[str, Result]) -> Setting:
    is_balanced = any(x.is_proved and x.claim in _BALANCED | _TOOLS for x in results.values())
    is_law = "detailed" not in results or not results.keys() <= {"detailed", "kolmogorov"}
    return replace(setting(writer), is_law=is_law, motive=motive(writer) if is_balanced else None)


def _is_open(model: Model, body: Sequence[Section]) -> bool:
    may_empty = not model.constraints and all(x.lo is t.ZERO for x in model.variables)
    return may_empty and any(isinstance(x, kelly.KellyLemma) and x.roles for x in body)


def plotted(model: Model, results: Mapping[str, Result]) -> Iterator[Section]:
    """A picture of the guess, if it is stationary and all is numeric."""
    result = results.get("stationary")
    if result is not None and result.is_proved:
        yield from filter(None, [plot(model, bool(result.properties.get("irreducible")))])


def _if_short(model: Model) -> Term | None:
    guess = model.guess.term if model.guess else None
    return guess if guess is not None and size(guess) < 25 and t.If not in kinds(guess) else None


def arguments(
    writer: Writer, results: Mapping[str, Result], conditions: Mapping[str, Term]
) -> Iterator[Section]:
    if not (shown := further.shows_balance(writer.model, results)):
        results = _with_premises(writer.model, results)
    names = (*(x.name for x in writer.model.lemmas), *further.ORDER)
    order = {claim: place for place, claim in enumerate(names)}
    claims = sorted(results, key=lambda x: order.get(x, len(order)))
    balanced, drawn = shown, any(x.is_proved for x in results.values())
    for result in (results[claim] for claim in claims if results[claim].is_proved):
        if is_full() or not (balanced and result.claim == "global"):
            yield (section := _proof(writer, result))
            balanced |= isinstance(section, _SHOW_BALANCE) or getattr(section, "is_whole", False)
    for result in (results[claim] for claim in claims if not results[claim].is_proved):
        if result.is_unknown:
            yield Unsettled(result, residue(writer, result.left))
        elif argument := further.refutation(writer.model, result.claim):
            yield argument(writer, result)
        else:
            rates = kelly.guessed_rates(writer) if result.claim == "kelly" else None
            condition = conditions.get(result.claim)
            sides, is_necessary = in_symbols(writer, result, condition)
            yield Refutation(
                result,
                condition,
                not drawn,
                rates,
                sides=sides,
                is_necessary=is_necessary,
                special=special(writer, condition) if sides else (),
            )
            drawn = True
            if condition is not None and not is_necessary:
                from symq.derivation.condition import exact_condition  # Few models need it.

                yield from exact_condition(writer, result, condition, len(results) == 1)


def _with_premises(model: Model, results: Mapping[str, Result]) -> Mapping[str, Result]:
    """A proof of stationarity shows balance too, by the neatest argument that works."""
    proved = {claim for claim, result in results.items() if result.is_proved}
    by_pairs = "global" in proved and getattr(results["global"].evidence, "by_pairs", False)
    if proved & {"detailed", "kelly"} or not (by_pairs or proved & _BALANCED):
        return results
    tools = ("kelly",) * bool(model.reversed) + ("detailed", "global")
    for tool in ("detailed",) if by_pairs else () if "global" in proved else tools:
        if tool not in results and (found := prove(model, [tool])[0]).is_proved:
            return {**results, tool: found}
    return results


def _proof(writer: Writer, result: Result) -> Section:
    if (proof := further.proof(writer.model, result.claim)) is None:
        return Unworked(result, "")
    try:
        with clock.allowance(_STEPS):
            with suppress(Unsupported), writer.draft():
                return proof(writer, result)
            with writer.draft():
                return _plainer(writer, result, proof)
    except OBSTACLES as obstacle:
        return Unworked(result, reason(obstacle, writer.model))


def _plainer(writer: Writer, result: Any, proof: Callable[[Writer, Any], Section]) -> Section:
    """The argument without dividing by the guess, which may vanish or hide its sign."""
    undivided = copy(writer)
    undivided.divides = False
    if result.claim == "kelly" and not writer.model.reversed:
        with suppress(Unsupported):
            return kelly.by_balance(writer, result)
        return kelly.by_balance(undivided, result)
    return proof(undivided, result)
