"""A finite chain from its generator, or from its matrix of transition probabilities."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Sequence
from fractions import Fraction

from sympy import Symbol

from symq.errors import ModelError, Place
from symq.kernel import terms as t
from symq.kernel.syntax import subterms
from symq.kernel.terms import Term
from symq.model.limits import constant
from symq.model.model import Condition, Model, Parameter, Transition, Variable
from symq.model.spelling import text
from symq.model.totals import total
from symq.model.validate import validate
from symq.model.wording import counted

MAX_STATES = 1_000
MAX_ENTRIES = 100_000
SHAPE = "give one row and one column to each state"
_TOO_LARGE = "describe the chain by its transitions, in a .symq file"

Rows = Sequence[Sequence[Term]]
# Where the entry in a row and a column was written.
Locate = Callable[[int, int], Place | None]


def matrix_model(
    rows: Rows,
    names: Sequence[str] | None = None,
    place: Locate = lambda row, column: None,
) -> Model:
    """Rows that sum to 0 are rates, and rows that sum to 1 are the probabilities of one step.

    The states are 1, 2, ... unless they have `names`. Every symbol is a positive parameter.
    """
    names = [str(k + 1) for k in range(len(rows))] if names is None else list(names)
    _check_shape(rows, names, place)
    jumps = [(i, j, x) for i, row in enumerate(rows) for j, x in enumerate(row) if x is not t.ZERO]
    for i, j, entry in jumps:
        if any(map(_divides_by_zero, subterms(entry))):
            raise ModelError("this entry divides by 0", place(i, j), "correct the fraction")
    discrete = _row_sum(rows, names, place) == 1
    parts = (x for _, _, entry in jumps for x in subterms(entry))
    symbols = list(dict.fromkeys(x for x in parts if isinstance(x, Symbol)))
    variable, states = _states(names, symbols, place)
    transitions, assumptions = [], []
    for i, j, entry in jumps:
        if constant(entry) == 0 or (i == j and not discrete):
            continue
        if _positive(t.neg(entry)):
            noun = "probability" if discrete else "rate"
            problem = f"the {noun} from `{names[i]}` to `{names[j]}` is negative: {text(entry)}"
            hint = "only the diagonal of a generator is negative"
            raise ModelError(problem, place(i, j), hint)
        if not _positive(entry):
            assumptions.append(Condition((t.Ge if i == j else t.Gt)(entry, t.ZERO)))
        s, ends = variable.symbol, (states[i], states[j])
        jump = ((s, states[j]),), entry, t.Eq(s, states[i]), ends
        transitions.append(Transition("jump", *jump, place=place(i, j)))
    if not transitions:
        raise ModelError("every rate is 0, so nothing ever happens", place(0, 0), "fill in a rate")
    model = Model(
        (variable,),
        tuple(transitions),
        tuple(Parameter(x, t.Ge(x, t.ONE) if x.is_integer else t.Gt(x, t.ZERO)) for x in symbols),
        assumptions=tuple(dict.fromkeys(assumptions)),
        title=(f"A {'discrete' if discrete else 'continuous'}-time Markov chain",),
        discrete=discrete,
    )
    validate(model)
    return model


def too_many_states(place: Place | None) -> ModelError:
    return ModelError(f"the matrix has more than {MAX_STATES:,} states", place, _TOO_LARGE)


def _check_shape(rows: Rows, names: Sequence[str], place: Locate) -> None:
    if not rows:
        raise ModelError("the matrix is empty", hint=SHAPE)
    if len(rows) > MAX_STATES:
        raise too_many_states(place(0, 0))
    if sum(entry is not t.ZERO for row in rows for entry in row) > MAX_ENTRIES:
        problem = f"the matrix has more than {MAX_ENTRIES:,} entries that are not 0"
        raise ModelError(problem, place(0, 0), _TOO_LARGE)
    for i, row in enumerate(rows):
        if len(row) != len(rows):
            problem = (
                f"the matrix has {counted(len(rows), 'row')}, but {counted(len(row), 'column')}"
            )
            raise ModelError(f"{problem} in row {i + 1}", place(i, 0), SHAPE)
    if len(names) != len(rows):
        problem = f"{counted(len(names), 'name')} cannot name {counted(len(rows), 'state')}"
        raise ModelError(problem, hint="give each state one name")
    for i, name in enumerate(names):
        if not name or name in names[:i]:
            problem = f"two states are called `{name}`" if name else f"state {i + 1} has no name"
            raise ModelError(problem, place(i, 0), "give each state a name of its own")


def _row_sum(rows: Rows, names: Sequence[str], place: Locate) -> Fraction | None:
    """The 0 or 1 that every row sums to."""
    sums = [_total(row, place(i, 0)) for i, row in enumerate(rows)]
    right = Counter(x for x in sums if x in (0, 1)).most_common(1)
    if right and right[0][1] == len(rows):
        return sums[0]
    i = next(i for i, x in enumerate(sums) if not right or x != right[0][0])
    found = sums[i] if sums[i] is not None else text(t.add(*rows[i]))
    which = f"row {i + 1}" + (f" (`{names[i]}`)" if names[i] != str(i + 1) else "")
    problem = f"{which} sums to {found}, not to {right[0][0] if right else '0 or 1'}"
    hint = "every row of rates sums to 0, and every row of probabilities to 1"
    columns = {_total(column, place(0, j)) for j, column in enumerate(zip(*rows, strict=True))}
    if columns in ({0}, {1}):
        problem += f", but every column sums to {columns.pop()}"
        hint = (
            "if each column holds the jumps from one state, transpose the matrix, "
            "or put the word `transposed` on the first line of its file"
        )
    elif set(sums) == {100}:
        hint = "write percentages with their sign, as in 25%"
    elif sums[i] is None:
        hint = "write one entry as what the others leave, as in `p, 1 - p` or `-a, a`"
    elif isinstance(found, Fraction) and 0 < abs(found - round(found)) <= Fraction(1, 10**12):
        hint = "floats are taken as they are spelt, so round the entries, or give fractions"
    elif isinstance(found, Fraction) and 0 < abs(found - round(found)) <= Fraction(1, 50):
        hint = "numbers are exact, so write 1/3 and not 0.333"
    raise ModelError(problem, place(i, 0), hint)


def _total(entries: Sequence[Term], place: Place | None) -> Fraction | None:
    try:
        return total(*entries)
    except ModelError as error:
        raise ModelError(f"in the sum from here, {error.problem}", place, error.hint) from None


def _states(
    names: Sequence[str], symbols: Sequence[Symbol], place: Locate
) -> tuple[Variable, list[Term]]:
    """The state variable and its values. States that are numbered in order stay numbers."""
    taken, letter = {x.name for x in symbols}, "s"
    while letter in taken or letter in names:
        letter += "'"
    first = int(names[0]) if re.fullmatch("-?[0-9]{1,9}", names[0]) else 1
    if all(name == str(first + k) for k, name in enumerate(names)):
        numbers = [t.number(first + k) for k in range(len(names))]
        return Variable(t.integer(letter), numbers[0], numbers[-1]), numbers
    for i, name in enumerate(names):
        if name in taken:
            problem = f"`{name}` is both a state and a symbol in the matrix"
            raise ModelError(problem, place(i, 0), "rename one of them")
    variable = Variable(t.integer(letter), t.ONE, t.number(len(names)), names=tuple(names))
    return variable, [t.Named(Symbol(name), t.number(k)) for k, name in enumerate(names, 1)]


def _divides_by_zero(term: Term) -> bool:
    return (
        isinstance(term, t.Pow) and constant(term.base) == 0 and (constant(term.exponent) or 0) < 0
    )


def _positive(term: Term) -> bool:
    """Whether `term` is positive by its form, given that its symbols are."""
    if (value := constant(term)) is not None:
        return value > 0
    if isinstance(term, t.Pow):
        return _positive(term.base)
    if isinstance(term, t.Add | t.Mul):
        return all(map(_positive, term.args))
    return isinstance(term, Symbol | t.Exp)
