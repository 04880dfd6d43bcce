"""The model said back, and the guess."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

from sympy import Symbol

from symq.derivation import flows
from symq.derivation.detail import most
from symq.derivation.matrix import Matrix, ends, given_matrix
from symq.derivation.motive import Motive
from symq.derivation.pairs import described
from symq.derivation.scope import Scope
from symq.derivation.steps import Display, Section
from symq.derivation.writer import PI, Q, Writer, applied
from symq.kernel import terms as t
from symq.kernel.syntax import free, kinds, subterms
from symq.kernel.terms import Range, Term
from symq.model.model import Model, Parameter
from symq.simplify import scope as solving
from symq.simplify.piecewise import stretches
from symq.simplify.readable import Reader
from symq.theory.chain.jumps import Jump, after, summed
from symq.theory.chain.pairs import Rates
from symq.theory.chain.process import Process

MOST_ROWS = 14


@dataclass(frozen=True)
class Declaration:
    """Parameters of one kind. `condition` is about the last of them."""

    heads: tuple[Term, ...]
    condition: Term
    ranges: tuple[Range, ...]
    integer: bool


@dataclass(frozen=True)
class RateTable:
    """A row for each kind of jump. If they `overlap`, q(n, m) is the sum of several rows."""

    rows: tuple[Display, ...]
    overlap: bool
    omitted: int = 0


@dataclass(frozen=True)
class Setting(Section):
    model: Model
    declarations: tuple[Declaration, ...]
    definitions: tuple[Display, ...]
    hypotheses: tuple[Display, ...]
    rates: RateTable
    state: Term
    unit_vector: Term | None
    has_loops: bool
    guess: Display | None
    # If the model is a list of entries, this takes the place of `rates`.
    matrix: Matrix | None = None
    # Whether any claim is that the guess is stationary, and where it comes from.
    is_law: bool = True
    motive: Motive | None = None

    @property
    def constants(self) -> tuple[Display, ...]:
        """Those of `definitions` that are sums and serve only the guess, which they follow."""
        lines = (*self.definitions, *self.hypotheses, *self.rates.rows)
        if self.guess is None or self.matrix:
            return ()

        def uses(line: Display, head: Term) -> bool:
            return any(isinstance(x, t.Named) and x.head == head for x in subterms(line.term))

        return tuple(
            x
            for x in self.definitions
            if x.term.left.is_Symbol
            and t.Sum in kinds(x.term)
            and uses(self.guess, x.term.left)
            and not any(uses(y, x.term.left) for y in lines if y is not x)
        )


def setting(writer: Writer) -> Setting:
    model, process = writer.model, writer.process
    guess = None
    if model.guess:
        guess = Display(
            t.Eq(applied(PI, [writer.state], model.guess.term), model.guess.term), "guess"
        )
    if matrix := given_matrix(model, process):
        rates, has_loops = _entries(model), False
    elif process.has_prefixes:
        rates, has_loops = _as_written(writer), False
    else:
        rates = rate_table(writer, model.transitions, process.jumps, Q, "rate")
        has_loops = any(flows.moving(process, jump) is t.FALSE for jump in process.jumps)
    return Setting(
        model,
        tuple(declarations(model.parameters)),
        writer.definitions,
        writer.hypotheses,
        rates,
        writer.state,
        None if matrix else _unit_vector(writer),
        has_loops,
        guess,
        matrix,
    )


def _entries(model: Model) -> RateTable:
    """The first entries of a matrix. The kernel need not look at the others."""
    rows = (
        Display(t.Eq(applied(Q, [x.guard.right, x.updates[0][1]], x.rate), x.rate), f"rate:{k}")
        for k, x in enumerate(model.transitions[: most(MOST_ROWS)], 1)
    )
    return RateTable(tuple(rows), False, max(len(model.transitions) - most(MOST_ROWS), 0))


def _as_written(writer: Writer) -> RateTable:
    """The kernel does not tidy rates that run along a list."""
    state = (
        writer.state.body if len(writer.model.variables) > 1 else writer.model.variables[0].symbol
    )

    def row(place: int, jump: Jump) -> Display:
        rate = t.when(jump.guard, jump.rate)
        name = applied(Q, [writer.state, after(state, jump)], rate)
        return Display(t.Eq(name, rate), f"rate:{place}", jump.ranges, jump.label, jump.place)

    writer.rates[Q] = tuple(row(*x) for x in enumerate(writer.model.transitions, 1))
    return RateTable(writer.rates[Q], True)


def _unit_vector(writer: Writer) -> Term | None:
    vectors = [x.ranges for x in writer.model.variables if x.ranges and not x.sequence]
    if not (vectors or writer.uses_unit_vectors):
        return None
    indices = [x.index for x in vectors[0]] if vectors else [t.integer("i")]
    return t.Shift(t.ZERO, t.Vector(t.Step(t.ONE, t.Vector(*indices))))


def declarations(parameters: Iterable[Parameter]) -> Iterator[Declaration]:
    def kind(x: Parameter) -> tuple[object, ...]:
        alike = x.condition.xreplace({x.head: t.ZERO})
        return alike if isinstance(x.condition, t.Compare) else x, x.ranges, x.name.is_integer

    for _, group in groupby(parameters, kind):
        *_, last = members = list(group)
        ranges = tuple(
            x for x in last.ranges if x.lo is not t.MINUS_INFINITY or x.hi is not t.INFINITY
        )
        yield Declaration(
            tuple(x.head for x in members), last.condition, ranges, bool(last.name.is_integer)
        )


def rate_table(
    writer: Writer, written: tuple[Jump, ...], jumps: tuple[Jump, ...], name: Symbol, label: str
) -> RateTable:
    """The `jumps`, or the families that they were unrolled from if those are fewer and plain."""
    [variable, *others] = writer.model.variables
    lines, omitted = [], 0
    if len(jumps) > len(written) and not others and variable.symbol not in writer.process.variables:
        process = Process(writer.model)
        families = map(Reader(process).jump, process.as_jumps(written))
        lines = [(x, writer.state, after(variable.symbol, x)) for x in families]
    is_tangled = any(t.Or in kinds(x.guard) for x, *_ in lines)
    if not lines or (is_tangled and len(jumps) <= most(MOST_ROWS)):
        omitted = max(len(jumps) - most(MOST_ROWS), 0)
        lines = [_line(writer, writer.reader.jump(x)) for x in jumps[: most(MOST_ROWS)]]
    shared = Counter(tuple(pair) for x, *pair in lines if not x.ranges)

    def letter(jump: Jump, pair: Sequence[Term]) -> Symbol:
        """Events with the same two ends have a share each of the rate between them."""
        is_shared = shared[tuple(pair)] > 1 and name == Q and not variable.sequence
        return Symbol(f"{name}_{jump.label}") if is_shared and jump.label.isalpha() else name

    rows = tuple(
        Display(
            t.Eq(applied(letter(x, pair), pair, rate), rate),
            f"{label}:{k}",
            x.ranges,
            x.label,
            x.place,
            _apart(x),
        )
        for k, (x, *pair) in enumerate(lines, 1)
        if (rate := t.when(x.guard, x.rate)) is not t.ZERO
    )
    writer.rates[name] = rows
    return RateTable(rows, _overlap(writer, jumps), omitted)


def _apart(jump: Jump) -> Term:
    """A move from one queue of a family to any other changes the state only if the two differ."""
    match jump.ranges, jump.updates:
        case (a, b), [(_, t.Shift(_, t.Vector(args=(first, second))))]:
            ends = {first.indices, second.indices}
            is_move = {first.amount, second.amount} == {t.ONE, t.MINUS_ONE} and a[1:] == b[1:]
            is_free = not {a.index, b.index} <= free(jump.guard)
            if is_move and is_free and ends == {t.Vector(a.index), t.Vector(b.index)}:
                return t.Ne(a.index, b.index)
    return t.TRUE


def _line(writer: Writer, jump: Jump) -> tuple[Jump, Term, Term]:
    """A jump with its two ends. One that can happen in a single state needs no indicator."""
    move = described(flows.during(Scope(writer), jump), jump, ())
    shown = replace(jump, guard=move.condition)
    is_number = move.source in writer.process.variables and writer.process.is_scalar(move.source)
    if is_number and not jump.ranges:
        shown = _without_nesting(writer, shown)
    return shown, move.source, move.target


def _without_nesting(writer: Writer, jump: Jump) -> Jump:
    """A rate with cases gets one indicator for each, and one that is 0 where it must be none."""
    n, rate = writer.state, t.when(jump.guard, jump.rate)
    if isinstance(jump.rate, t.If):
        variable, scope = writer.process.variables[n], solving.Scope.of(writer.process)
        found = stretches(rate, n, variable.lo, variable.hi, scope)
        cases = t.add(*(t.when(within(n, lo, hi), x) for lo, hi, x in found if x is not t.ZERO))
    else:
        cases = jump.rate if writer.process.mentions_state(jump.rate) else rate
    is_same = cases != rate and Scope(writer).equal(cases, rate)
    return replace(jump, guard=t.TRUE, rate=cases) if is_same else jump


def within(n: Term, lo: Term, hi: Term) -> Term:
    if lo == hi:
        return t.Eq(n, lo)
    return t.Ge(n, lo) if hi is t.INFINITY else t.between(lo, n, hi)


def _overlap(writer: Writer, jumps: tuple[Jump, ...]) -> bool:
    """Whether two events may lead to the same other state."""
    if any(variable.sequence for variable in writer.model.variables):
        return True
    if jumps is writer.process.jumps and (pairs := ends(writer.process.model)):
        moves = [(source, target) for source, target in pairs if source != target]
        return len(set(moves)) < len(moves)
    rates = Rates(writer.process, jumps)
    for jump in jumps:
        others = rates.along(jump)
        if len(others) > 1 or jump.ranges:
            scope = Scope(writer).given(
                t.within(jump.ranges), jump.guard, flows.moving(writer.process, jump)
            )
            if not scope.equal(jump.rate, t.add(*(summed(x, x.rate) for x in others))):
                return True
    return False
