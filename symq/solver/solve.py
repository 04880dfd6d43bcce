"""The solver's entrance: try each search, cheapest first, until the prover accepts a guess."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

from symq.kernel import clock
from symq.kernel.normal import Split
from symq.model.model import Model
from symq.model.spelling import text
from symq.prover.admissible import admit
from symq.prover.global_balance import balance
from symq.prover.jumps import Unsupported
from symq.prover.listing import Listing
from symq.prover.process import Process
from symq.prover.prove import process_of, prove
from symq.prover.refute.search import witness
from symq.prover.results import Result
from symq.prover.verdicts import OBSTACLES, reason, succeeds
from symq.solver import ansatz, families, paths, stability, tails, traffic
from symq.solver.answer import answer
from symq.solver.candidate import Candidate, assumed
from symq.solver.finite import solve_finite
from symq.solver.naming import abbreviated
from symq.solver.roots import exists
from symq.solver.scope import Scope
from symq.solver.solution import Solution, Step
from symq.solver.special import with_special_value

Search = Callable[[Process, Scope], Iterator[Candidate]]

# What ends one search without ending the others.
_DEAD_ENDS = (*OBSTACLES, Split, ArithmeticError)


def solve(model: Model, seconds: float = 60, *, own_first: bool = False) -> Solution:
    """The stationary distribution and the measures. A model that is no Markov chain is an error.

    A guess that the model has is tried last, or with `own_first` before the searches.
    """
    end = time.monotonic() + seconds

    def once(chain: Model) -> Solution:
        return _Solver(chain, True, own_first).within(end - time.monotonic())

    found = once(model)
    with suppress(*OBSTACLES), clock.limit(end - time.monotonic()):
        return with_special_value(model, found, once)
    return found


def with_guess(model: Model, seconds: float = 60) -> Model | None:
    """`model` with a multiple of its stationary distribution, and the conditions for it."""
    found = _Solver(model, measured=False).within(seconds).model
    return found if found is not None and found.guess is not None else None


def _given(process: Process, scope: Scope) -> Iterator[Candidate]:
    if process.model.guess is not None:
        yield Candidate(process.guess, (Step("given"),))


class _Solver:
    def __init__(self, model: Model, measured: bool, own_first: bool = False) -> None:
        self.model, self.measured, self.own_first = model, measured, own_first
        self.process = process_of(model)
        self.fallback = Solution("unknown", "no method that symq knows applies to this chain")

    def within(self, seconds: float) -> Solution:
        try:
            with clock.limit(seconds):
                return self._solution()
        except OBSTACLES as obstacle:
            is_proved = self.fallback.verdict == "proved"
            return self.fallback if is_proved else Solution("unknown", reason(obstacle))

    def _solution(self) -> Solution:
        process, listing = self.process, None
        self.scope = Scope.of(process)
        with suppress(Unsupported):
            listing = Listing(process)
        is_listed = listing is not None and all(None not in side for side in listing.box)
        if not is_listed or self._has_formula():
            admit(process)
            for candidate in self._candidates(is_listed):
                found = self._examined(candidate)
                if found.verdict != "unknown" and (found.unique or not is_listed):
                    return found
                self.fallback = found if found.model or not self.fallback.model else self.fallback
        if listing is not None and is_listed:
            return solve_finite(listing, self.scope, self.measured)
        if (rising := stability.escaping(process)) is not None:
            return Solution("refuted", f"{text(rising)} never falls and can always rise")
        return self.fallback

    def _has_formula(self) -> bool:
        """A finite chain is solved state by state, unless it walks on a lattice."""
        model = self.process.model
        if model.discrete or any(x.names for x in model.variables):
            return False
        return all(paths.shift(jump) is not None for jump in paths.moves(self.process))

    def _candidates(self, is_listed: bool) -> Iterator[Candidate]:
        searches: list[Search] = [traffic.network, paths.reversible]
        if any(x.ranges or x.sequence for x in self.process.model.variables):
            searches = [families.products]
        elif not is_listed:
            searches += [paths.renewal, tails.geometric, ansatz.powers]
        tried = set()
        if not is_listed:
            searches.insert(0 if self.own_first else len(searches), _given)
        for search in searches:
            for candidate in self._attempts(search):
                if candidate.weight not in tried:
                    tried.add(candidate.weight)
                    yield candidate

    def _attempts(self, search: Search) -> Iterator[Candidate]:
        found = search(self.process, self.scope)
        while True:
            try:
                with clock.limit(0.5 * clock.remaining()):
                    if (candidate := next(found, None)) is None:
                        return
                    if search is not _given:
                        candidate = abbreviated(candidate, self.model, self.scope)
                    candidate = self._conditioned(candidate)
                    if not succeeds(balance, process_of(candidate.put_into(self.model))):
                        continue
            except _DEAD_ENDS as obstacle:
                if isinstance(obstacle, Unsupported) and not self.fallback.model:
                    self.fallback = Solution("unknown", f"no method applies: {obstacle}")
                return
            yield candidate

    def _conditioned(self, candidate: Candidate) -> Candidate:
        """With the conditions for a finite total, if some parameter values meet them."""
        process = process_of(candidate.put_into(self.model))
        more = stability.conditions(process, process.guess, Scope.of(process))
        if more and witness(process.model, more, seconds=3) is not None:
            return replace(candidate, conditions=(*candidate.conditions, *more))
        return candidate

    def _examined(self, candidate: Candidate) -> Solution:
        """The candidate is balanced. It remains to see whether it makes a distribution."""
        guessed = candidate.put_into(self.model)
        process = process_of(guessed)
        unknown = Solution("unknown", model=guessed, steps=candidate.steps)
        before = Scope.of(process_of(assumed(self.model, candidate.conditions)))
        if not all(exists(root, candidate.radicals, before) for root in candidate.roots):
            return replace(
                unknown, reason="the characteristic equation was not shown to have its root"
            )
        if not candidate.conditions and stability.diverges(process):
            if stability.is_connected(process):
                return self._refuted(
                    unknown, "the balance equations have no solution with a finite total"
                )
        if (
            not candidate.conditions
            and stability.explodes(process)
            and stability.is_connected(process)
        ):
            return self._refuted(
                unknown, "the balance equations have one solution, but the chain explodes"
            )
        [result] = prove(guessed, ("stationary",), 0.7 * clock.remaining())
        if result.verdict != "proved":
            return self._failed(replace(unknown, results=(result,)), result)
        bare = replace(unknown, verdict="proved", unique=result.properties.get("irreducible"))
        if not self.measured:
            return bare
        try:
            return answer(self.model, candidate, result)
        except Unsupported as obstacle:
            problem = f"pi is proportional to {text(candidate.weight)}, but {obstacle}"
            return replace(unknown, reason=problem, results=(result,))

    def _refuted(self, unknown: Solution, why: str) -> Solution:
        overloads = tuple(stability.overloads(self.process, self.scope))
        return replace(unknown, verdict="refuted", reason=why, overloads=overloads)

    def _failed(self, unknown: Solution, result: Result) -> Solution:
        found, guessed = result.counterexample, unknown.model
        why = result.reason if found is None else found.equation
        if found and not self.process.model.parameters and guessed:
            facts = result.properties
            if False in (facts.get("summable"), facts.get("non-explosive")):
                if stability.is_connected(process_of(guessed)):
                    return self._refuted(
                        unknown, f"the balance equations have one solution, and {why}"
                    )
        elif found and found.parameters:
            why += " at " + ", ".join(f"{x} = {text(v)}" for x, v in found.parameters.items())
        weight = text(guessed.guess.term) if guessed and guessed.guess else ""
        return replace(unknown, reason=f"{weight} solves the balance equations, but {why}")
