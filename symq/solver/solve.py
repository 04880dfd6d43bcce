"""The solver's entrance: try each search, cheapest first, until the prover accepts a guess."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial

from symq.errors import ModelError
from symq.kernel import clock
from symq.kernel.normal import Split
from symq.kernel.syntax import substitute
from symq.measures.values import Measurer
from symq.model.model import Model
from symq.model.spelling import text
from symq.refute.admissible import admit
from symq.search import methods, paths
from symq.search.candidate import Candidate
from symq.search.naming import abbreviated
from symq.search.tails import geometric as tails
from symq.simplify.scope import Scope
from symq.solver.answer import answer, measurer
from symq.solver.finite import solve_finite
from symq.solver.networks import solve_network, solve_queue
from symq.solver.questions import answered
from symq.solver.special import with_special_value
from symq.solver.trial import formulas, tried, with_formula
from symq.theory.chain import state_space
from symq.theory.chain.listing import Listing
from symq.theory.chain.obligations import OBSTACLES, reason
from symq.theory.chain.process import process_of
from symq.theory.conclusion import Findings
from symq.theory.equilibrium.nonexistence import by_escape
from symq.theory.networks.pollaczek import is_general
from symq.theory.theorem import Unsupported

# What ends one search without ending the others.
_STEPS = 400_000  # for one search to come up with its next candidate
_NO_METHOD = "no method that symq knows applies to this chain"
_NO_VALUES = "no values of the unknowns were found that balance the guess, nor any other law"
_DEAD_ENDS = (*OBSTACLES, Split, ArithmeticError)


def findings(model: Model, seconds: float = math.inf, *, own_first: bool = False) -> Findings:
    """Theorems on the stationary law and the measures. A model that is no Markov chain is an error.

    A guess that the model has is tried last, or with `own_first` before the searches.
    """

    def once(chain: Model) -> Findings:
        return _Solver(chain, True, own_first).findings()

    def law(chain: Model) -> Findings:
        found = once(chain)
        with suppress(*OBSTACLES):
            return found if chain.multiclass else with_special_value(chain, found, once)
        return found

    with suppress(*OBSTACLES), clock.limit(seconds):
        return answered(model, law)
    return Findings(reason=reason(clock.OutOfTime()))


def with_guess(model: Model, seconds: float = math.inf) -> Model | None:
    """`model` with a solution of its balance equations, and the conditions for a finite total."""
    with clock.limit(seconds):
        found = _Solver(model, measured=False).findings().model
    return found if found is not None and found.guess is not None else None


class _Solver:
    def __init__(self, model: Model, measured: bool, own_first: bool = False) -> None:
        self.model, self.measured, self.own_first = model, measured, own_first
        self.process = process_of(model)
        # The most that can be said if nothing better is found.
        self.fallback = Findings(reason=_NO_METHOD if model.ansatz is None else _NO_VALUES)
        # Whether the tail is known to have complex ratios.
        self.has_no_formula = False

    def findings(self) -> Findings:
        try:
            return self._solution()
        except OBSTACLES as obstacle:
            return self.fallback if self.fallback.model else Findings(reason=reason(obstacle))

    @cached_property
    def scope(self) -> Scope:
        return Scope.of(self.process)

    @cached_property
    def listing(self) -> Listing | None:
        """If the states are finitely many, and no parameter shapes them."""
        with suppress(Unsupported):
            listing = Listing(self.process)
            if all(None not in side for side in listing.box):
                return listing
        return None

    def _solution(self) -> Findings:
        if self.measured and is_general(self.model):
            return solve_queue(self.model)
        if self.model.multiclass:
            return solve_network(self.model, self.measured, partial(findings, own_first=True))
        if methods.reads_prefixes(self.process) and (found := self._fitted_list()):
            return found
        if found := self._by_support(self.model) or self._by(self._searches()):
            return found
        if self._can_list():
            return solve_finite(self.model, self.measured)
        if self.listing is None:
            with suppress(Unsupported):
                return Findings(by_escape(self.process))
        is_open = not (self.fallback.model or self.has_no_formula)
        if is_open and (found := self._by(methods.discovering(self.model))):
            return found
        if self.listing is not None:
            if self.measured:
                self._check_size(self.listing)
            return solve_finite(self.model, self.measured)
        if not self.fallback.model and (sizes := self._sizes()):
            advice = f"with a number for {' and '.join(sizes)}, it is solved state by state"
            return replace(self.fallback, reason=f"{self.fallback.reason}; {advice}")
        return self._last_resort()

    def _last_resort(self) -> Findings:
        """A solution of the balance equations is an answer, if its total is finite."""
        if self.fallback.model and self.measured:
            from symq.solver.weighted import if_finite  # Few models need it.

            with suppress(*_DEAD_ENDS):
                return if_finite(self.fallback)
        return self.fallback

    def _by_support(self, model: Model) -> Findings | None:
        if model.guess is not None and process_of(model).has_prefixes:
            from symq.solver.lists import solve_list  # Few models need it.

            with suppress(*_DEAD_ENDS):
                return solve_list(model, self.measured)
        return None

    def _fitted_list(self) -> Findings | None:
        """No fixed search suits rates that depend on a prefix, and a guess helps to admit them."""
        fitting = methods.discovering(self.model)[0]
        if (candidate := self._next(fitting(self.process, self.scope))) is None:
            return None
        admit(process_of(guessed := candidate.put_into(self.model)))
        if found := self._by_support(guessed):
            return replace(found, steps=(*candidate.steps, *found.steps))
        found = self._by([lambda *_: iter([candidate])], is_admitted=True)
        return found or (self._last_resort() if self.fallback.model else None)

    def _by(self, searches: Sequence[methods.Search], is_admitted: bool = False) -> Findings | None:
        """What the first candidate that settles the matter gives."""
        if searches and not is_admitted:
            admit(self.process)
        for candidate, found in self._trials(searches):
            if found.proof is not None:
                return found
            if found.reason:
                self.fallback = self.fallback if self.fallback.model else found
                continue
            work = with_formula(measurer(self.model, candidate), candidate)
            if work.solved.statement.unique or not self._can_list():
                steps = (*found.steps, *formulas(work, candidate))
                return self._completed(work, candidate, replace(found, steps=steps))
        return None

    def _check_size(self, listing: Listing) -> None:
        try:
            _ = listing.states
        except Unsupported as limit:
            problem = f"no formula was found, and {limit}, which is too many to list"
            place = self.model.variables[0].place
            raise ModelError(problem, place, "make the ranges of the state smaller") from None

    def _sizes(self) -> list[str]:
        """The integer parameters of a chain that has finitely many states."""
        heads = (x.head for x in self.model.parameters)
        names = [x.name for x in heads if x.is_Symbol and x.is_integer]
        return names if names and state_space.is_finite(self.process) else []

    def _is_on_lattice(self) -> bool:
        """Whether a finite chain may have a formula. A matrix is solved state by state."""
        model = self.process.model
        if model.discrete or any(x.names for x in model.variables):
            return False
        return all(paths.shift(jump) is not None for jump in paths.moves(self.process))

    def _can_list(self) -> bool:
        with suppress(Unsupported):
            return self.listing is not None and bool(self.listing.states)
        return False

    def _searches(self) -> tuple[methods.Search, ...]:
        filling, fixed = methods.filling_in(self.model), methods.fixed(self.process)
        if self.listing is not None:
            return (*filling, *methods.QUICK) if self._is_on_lattice() else filling
        if self.own_first:
            return *filling, methods.given, *fixed
        return *filling, *fixed, methods.given

    def _trials(self, searches: Sequence[methods.Search]) -> Iterator[tuple[Candidate, Findings]]:
        """What became of each candidate that solves the balance equations."""
        seen = set()
        for search in searches:
            if self.has_no_formula and search is not methods.given:
                continue
            candidates = search(self.process, self.scope)
            while candidate := self._next(candidates):
                if candidate.weight not in seen:
                    seen.add(candidate.weight)
                    found = None
                    # The model was admitted, so an error can only lie in what was added to it.
                    with suppress(ModelError, *_DEAD_ENDS):
                        found = tried(self.model, candidate)
                    if found is not None:
                        yield found

    def _next(self, candidates: Iterator[Candidate]) -> Candidate | None:
        try:
            with clock.allowance(_STEPS):
                found = next(candidates, None)
                return found and abbreviated(found, self.model, self.scope)
        except _DEAD_ENDS as obstacle:
            if isinstance(obstacle, tails.Complex) and not self.fallback.model:
                self.fallback, self.has_no_formula = Findings(reason=str(obstacle)), True
        return None

    def _completed(self, work: Measurer, candidate: Candidate, found: Findings) -> Findings:
        try:
            proved = replace(found, proof=work.solved)
            return answer(work, candidate, proved) if self.measured else proved
        except _DEAD_ENDS as obstacle:
            from symq.solver.weighted import with_named_total  # Few models need it.

            with suppress(*_DEAD_ENDS):
                return with_named_total(found)
            weight = text(substitute(candidate.weight, candidate.radicals))
            why = f"pi is proved to be proportional to {weight}, but {reason(obstacle)}"
            return replace(found, reason=why)
