"""What a model is made of, as written with SymPy expressions."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import sympy
from sympy.core.symbol import Str

from symq.errors import ModelError
from symq.model.measures import ANY

from .sympy_symbols import Expression, exact

# The unit vectors: n + e[i] is n with one more in its component i.
e = sympy.IndexedBase("e")

# at(cpu, web): a class at a node of a network, and in a measure the number of such customers.
at = sympy.Function("at", integer=True)


class length(sympy.Function):  # type: ignore[misc]
    """length(x): how many items the sequence x holds."""

    nargs = 1
    is_integer = is_nonnegative = True


class insert(sympy.Function):  # type: ignore[misc]
    """insert(x, i, k): the sequence x with k put at position i; later items move back."""

    nargs = 3


class remove(sympy.Function):  # type: ignore[misc]
    """remove(x, i): the sequence x without its item at position i."""

    nargs = 2


class replace(sympy.Function):  # type: ignore[misc]
    """replace(x, i, k): the sequence x with k in place of its item at position i."""

    nargs = 3


class Written(sympy.Function):  # type: ignore[misc]
    """A function of the model language that says for itself which term it is."""

    is_commutative = True

    def term(self, read: Any) -> Any:
        """`read` is the Translator of the place where this stands."""
        raise NotImplementedError


class Binding:
    """Like a Sum, it has a `function` of an index that it binds."""

    args: tuple[Expression, ...]
    function = property(lambda self: self.args[0])
    limits = property(lambda self: self.args[1:])


class Flow(sympy.Function):  # type: ignore[misc]
    """Flow(label, *indices), as `flow` builds it."""

    is_commutative = True


def flow(label: Expression, *indices: Expression) -> Expression:
    """How often the jumps with this label happen in unit time. An index None matches any."""
    if not isinstance(label, str | sympy.Symbol):
        raise ModelError(f'expected a label or a node, as in flow("service"), not {label!r}')
    return Flow(Str(str(label)), *(ANY if index is None else exact(index) for index in indices))


@dataclass(frozen=True)
class Node:
    """A queue of a network. Its `discipline` is "fifo", "ps", "lifo" or "infinite".

    With "priority" or "preemptive", one server takes the classes in their order.
    In place of a `rate` it may have a Service or a list of them, or leave that to `services`.
    A quasi-reversible Model is a discipline too, with `values` for all but its arrival rates.
    """

    rate: Expression = None
    _: KW_ONLY
    servers: Expression = 1
    discipline: str | Any = "fifo"
    values: Mapping[Expression, Expression] | None = None


@dataclass(frozen=True)
class Service:
    """With `probability`: `stages` exponential times of `rate`, or any time with this `mean`.

    Beside the mean, `second` is its second moment. `lasting` is a constant time, or a pair for
    the ends of a uniform one.
    """

    rate: Expression = None
    _: KW_ONLY
    stages: Expression = 1
    mean: Expression = None
    second: Expression = None
    lasting: Any = None
    probability: Expression = 1


@dataclass(frozen=True)
class Sequences:
    """The values of an ordered queue: sequences of any length, with items in lo..hi."""

    lo: Expression
    hi: Expression


@dataclass(frozen=True)
class Jump:
    """A transition: the new values of the variables that change, and its rate.

    It is a family of transitions if it has indices: those in `over`, each as (i, lo, hi),
    then every free Idx in alphabetical order. A `label` such as ("move", i, j) gives the
    subscripts of a member, which are otherwise those indices.
    """

    changes: Mapping[Expression, Expression]
    rate: Expression
    _: KW_ONLY
    when: Expression = sympy.true
    label: str | tuple[Expression, ...] = ""
    over: Sequence[Expression] = ()

    def __getitem__(self, indices: Expression) -> Members:
        """Some members of the family, as in move[i, :]."""
        return Members(self, indices if isinstance(indices, tuple) else (indices,))

    # Without this, Python would iterate by calling __getitem__ for ever.
    __iter__ = None


@dataclass(frozen=True)
class Members:
    """The members of a family of jumps with these subscripts, where `:` matches any."""

    jump: Jump
    indices: tuple[Expression, ...]


# Jumps, given as such, by some of their members or by their label.
Selection = Jump | Members | str | Sequence[Jump | Members | str]


@dataclass(frozen=True)
class Balance:
    """In every state, the flow out by `leaving` equals the flow in by `entering`."""

    leaving: Selection
    entering: Selection
    _: KW_ONLY
    label: str | tuple[Expression, ...] = ""
    over: Sequence[Expression] = ()


class Lemma:
    """The claim that the `sides` are all equal, or that some conditions hold, `when` another does.

    It is for each value of the indices in `over` and of every free Idx, and may be proved by
    `induction` on one of them or on a state variable.
    """

    def __init__(
        self,
        *sides: Expression,
        when: Expression = sympy.true,
        over: Sequence[Expression] = (),
        induction: Expression = None,
    ) -> None:
        self.sides, self.when, self.over, self.induction = sides, when, over, induction


@dataclass(frozen=True)
class Each:
    """`item` for each value of the indices in `over`, given as (i, lo, hi)."""

    item: Expression
    over: Sequence[Expression]


def each(item: Expression, *over: Expression) -> Each:
    """A condition, a declaration or an output, for each (i, lo, hi) in `over`.

    In an assumption, a plain symbol in `over` stands for any argument of a function.
    """
    return Each(item, over)
