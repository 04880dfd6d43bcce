"""What the sections of one document share: the process, its notation and its numbered facts."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from itertools import takewhile

from sympy import Symbol

from symq.derivation.detail import most
from symq.derivation.steps import Display
from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import assuming
from symq.kernel.relations import Combination
from symq.kernel.syntax import is_discrete, is_integer, subterms
from symq.kernel.terms import Term
from symq.model.model import Condition, Model
from symq.model.unroll import unroll
from symq.simplify.readable import Reader
from symq.simplify.size import size
from symq.theory.chain.jumps import Jump, after
from symq.theory.chain.pairs import translation
from symq.theory.chain.process import Process, process_of

PI, Q, Q_REVERSED = Symbol("π"), Symbol("q"), Symbol("q\u0303")
DOTS = Symbol("⋯")

_BRIEF = 6.5  # the size up to which a definition is repeated as a reason, rather than cited
_MOST_TERMS = 9


class Writer:
    guess_label = "guess"

    def __init__(self, model: Model) -> None:
        self.model, self.process = model, process_of(model)
        self.reader = Reader(self.process)
        self.contexts: dict[object, Context] = {}
        self.combinations: dict[object, Combination | None] = {}
        # Identities that an earlier section has shown, by the difference of their sides.
        self.lemmas: dict[object, str] = {}
        self.rates: dict[Term, tuple[Display, ...]] = {}
        self._later: list[Display] = []
        self._weaker = {frozenset[str](): self.process}

    @cached_property
    def divides(self) -> bool:
        """Whether pi(n) is taken out of each flow. If not, the guess is written out."""
        return self.process.is_positive

    @cached_property
    def definitions(self) -> tuple[Display, ...]:
        lines = enumerate(self.model.definitions, 1)
        return tuple(Display(t.Eq(x.head, x.body), f"def:{place}") for place, x in lines)

    @cached_property
    def hypotheses(self) -> tuple[Display, ...]:
        def display(place: int, line: Condition) -> Display:
            body, ranges = t.unbind(t.ForAll, line.condition)
            return Display(body, f"hyp:{place}", ranges, line.label)

        return tuple(display(*item) for item in enumerate(self.model.assumptions, 1))

    @cached_property
    def equations(self) -> Mapping[str, Condition]:
        """The assumptions that equate real numbers, by label."""
        lines = zip(self.hypotheses, self.model.assumptions, strict=True)
        return {
            shown.label: line
            for shown, line in lines
            if any(isinstance(x, t.Eq) and not is_discrete(x) for x in subterms(line.condition))
        }

    def labels_of(self, facts: Collection[Term]) -> tuple[str, ...] | None:
        """The labels of assumed equations, if all of `facts` come from those."""
        found = {self._origins.get(fact) for fact in facts}
        return None if None in found else tuple(x for x in self.equations if x in found)

    @cached_property
    def _origins(self) -> Mapping[Term, str]:
        """The label behind each fact that the kernel makes of an assumed equation."""
        bare = self.process_without(frozenset(self.equations)).parameters
        found: dict[Term, str] = {}
        for label, line in self.equations.items():
            added = takewhile(lambda x: x is not bare, assuming([line.condition], bare).chain())
            found |= {fact: label for context in added for fact in context.facts}
        return found

    def process_without(self, labels: frozenset[str]) -> Process:
        if labels not in self._weaker:
            dropped = [self.equations[label] for label in labels]
            kept = tuple(line for line in self.model.assumptions if line not in dropped)
            self._weaker[labels] = Process(unroll(replace(self.model, assumptions=kept)))
        return self._weaker[labels]

    def rates_of(self, name: Term, jumps: Iterable[Jump]) -> tuple[str, ...]:
        """The labels of the displays that give these rates, q or its reverse."""
        wanted = {(jump.label, jump.place) for jump in jumps}
        rows = [row.label for row in self.rates.get(name, ()) if (row.name, row.place) in wanted]
        return tuple(rows) if len(rows) <= len(wanted) + 1 else ()

    @contextmanager
    def draft(self) -> Iterator[None]:
        """What a section numbers is forgotten if it is given up, so that nothing cites it."""
        before = dict(self.rates), dict(self.lemmas), list(self._later)
        try:
            yield
        except Exception:
            self.rates, self.lemmas, self._later = before
            raise

    def define(self, displays: Iterable[Display]) -> None:
        """Let later steps cite names that a section has introduced."""
        self._later += displays

    def definitions_of(self, names: Iterable[Term]) -> tuple[tuple[str, ...], tuple[Term, ...]]:
        """The definitions of `names`, as labels, or themselves if they are few and brief."""
        wanted = {_family(x.head) for x in names if not is_integer(x)}
        found = [x for x in (*self.definitions, *self._later) if _family(x.term.left) in wanted]
        if len(found) <= 2 and all(size(x.term) <= _BRIEF for x in found):
            return (), tuple(x.term for x in found)
        return tuple(x.label for x in found), ()

    @cached_property
    def state(self) -> Term:
        """The state variable, or a name for the list of them."""
        first, *others = symbols = list(self.process.variables)
        if len(self.model.variables) == 1:
            symbol = self.model.variables[0].symbol
            return t.Named(symbol, t.Vector(*symbols)) if symbol != first else symbol
        stems = {re.sub(r"[\d_]+$|\[.*", "", x.name) for x in symbols}
        liked = [*(stems if len(stems) == 1 else ()), *"nxzsw", "state"]
        return t.Named(self.unused(liked), t.Vector(first, *others))

    @cached_property
    def other(self) -> Symbol:
        """A name for a second state."""
        own = str(getattr(self.state, "head", self.state))
        return self.unused(
            [{"n": "m", "x": "y", "i": "j", "k": "l"}.get(own, f"{own}'"), f"{own}'"]
        )

    def unused(self, names: Sequence[str]) -> Symbol:
        taken = {x.name for x in self.process.names} | {x.symbol.name for x in self.model.variables}
        taken |= {x.index.name for jump in self.model.transitions for x in jump.ranges}
        taken |= {x.name.name for x in self.model.unknowns}
        return Symbol(next((name for name in names if name not in taken), f"{names[-1]}''"))

    @cached_property
    def uses_unit_vectors(self) -> bool:
        """Whether jumps of several numbers are written as n - e_1 + e_2."""
        variables = self.process.variables.values()
        plain = all(self.process.is_scalar(x.symbol) and not x.names for x in variables)
        moves = (translation(jump) for jump in self.process.jumps)
        return isinstance(self.state, t.Named) and plain and all(x is not None for x in moves)

    def target(self, jump: Jump) -> Term:
        """The state that `jump` leads to."""
        if not isinstance(self.state, t.Named):
            return after(self.state, jump)
        if self.uses_unit_vectors and (move := translation(jump)) is not None:
            order = sorted(move, key=lambda x: (x[1] > 0, x[0].name))
            steps = [t.Step(t.number(amount), self._place(x)) for x, amount in order]
            return t.Shift(self.state, t.Vector(*steps)) if steps else self.state
        return after(self.state.body, jump) if jump.updates else self.state

    def _place(self, symbol: Symbol) -> Term:
        indices = re.findall(r"-?\d+", symbol.name.partition("[")[2])
        if len(self.model.variables) > 1:
            indices = [list(self.process.variables).index(symbol) + 1]
        return t.Vector(*(t.number(int(index)) for index in indices))

    def pi(self, jump: Jump | None = None) -> Term:
        """pi(n), or pi at the target of `jump`."""
        if jump is None:
            return applied(PI, [self.state], self.process.guess)
        return applied(PI, [self.target(jump)], after(self.process.guess, jump))


def applied(name: Symbol, arguments: Sequence[Term], body: Term) -> Term:
    """`body`, written as name(arguments)."""
    return t.Named(t.Ref(name, t.Vector(), t.Vector(*arguments)), body)


def abridged(terms: Sequence[Term]) -> Term:
    """The sum of `terms`, with dots for the middle of a long one."""
    if len(terms) <= most(_MOST_TERMS):
        return t.add(*terms)
    return t.Add(*terms[:3], t.Named(DOTS, t.Add(*terms[3:-1])), terms[-1])


def _family(head: Term) -> object:
    """What a name shares with its definition. An index 0, for the outside, has its own."""
    if not isinstance(head, t.Ref):
        return head
    return head.name, "\u0303" in head.name.name and head.indices.args[-1:] == (t.ZERO,)
