"""Theorems, and the only way to make one.

An inference is a function of the trusted core, named for a textbook result. It checks every
hypothesis of that result, and returns the conclusion or raises. `inference` makes the conclusion
a `Theorem`, whose premises are the theorems that were made or recalled on the way.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import InitVar, dataclass, field
from functools import wraps
from typing import Any, Concatenate, Generic, ParamSpec, Protocol, TypeVar

from symq.kernel.advice import is_hasty
from symq.model.model import Model

S = TypeVar("S", covariant=True)
T = TypeVar("T")
P = ParamSpec("P")

_KEY = object()
_gathered = ContextVar[list["Theorem[Any]"] | None]("premises", default=None)
# Every rule, from which the manual lists what symq takes from the literature.
RULES: list[Rule] = []


class Unsupported(Exception):
    """An inference does not apply. That refutes nothing."""


class Subject(Protocol):
    """What an inference is about."""

    @property
    def model(self) -> Model: ...

    @property
    def memo(self) -> dict[Any, Any]: ...


A = TypeVar("A", bound=Subject)


@dataclass(frozen=True)
class Rule:
    """What it `uses` is standard. What it `cites` is named in every answer that rests on it."""

    name: str
    uses: str = ""
    cites: str = ""


@dataclass(frozen=True, eq=False)
class Theorem(Generic[S]):
    """`statement` is true for all parameter values that `model` admits and that leave a state."""

    statement: S
    model: Model = field(repr=False)
    rule: Rule
    premises: tuple[Theorem[Any], ...] = field(repr=False)
    key: InitVar[object]

    def __post_init__(self, key: object) -> None:
        if key is not _KEY:
            raise TypeError("only an inference makes a theorem")

    def tree(self) -> Iterator[Theorem[Any]]:
        """All that this theorem rests on, each once and after its own premises, then itself."""
        seen: set[Theorem[Any]] = set()

        def visit(theorem: Theorem[Any]) -> Iterator[Theorem[Any]]:
            if theorem not in seen:
                seen.add(theorem)
                for premise in theorem.premises:
                    yield from visit(premise)
                yield theorem

        return visit(self)

    @property
    def cited(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(x.rule.cites for x in self.tree() if x.rule.cites))

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process gets the statement and the citations. The proof is large, and stays."""
        rules = dict.fromkeys(x.rule for x in self.tree() if x.rule.cites and x is not self)
        return _received, (self.statement, self.rule, tuple(rules))


def _received(statement: T, rule: Rule, cited: tuple[Rule, ...] = ()) -> Theorem[T]:
    """It is about no model, so no inference takes it for a premise."""
    return Theorem(statement, Model((), ()), rule, tuple(_received(None, x) for x in cited), _KEY)


def inference(
    *, uses: str = "", cites: str = ""
) -> Callable[[Callable[Concatenate[A, P], T]], Callable[Concatenate[A, P], Theorem[T]]]:
    def declare(argue: Callable[Concatenate[A, P], T]) -> Callable[Concatenate[A, P], Theorem[T]]:
        if not argue.__module__.startswith(f"{__package__}."):
            raise TypeError("an inference belongs to the trusted core")
        RULES.append(rule := Rule(argue.__name__, uses, cites))

        @wraps(argue)
        def infer(subject: A, /, *more: P.args, **options: P.kwargs) -> Theorem[T]:
            token = _gathered.set(premises := list[Theorem[Any]]())
            try:
                statement = argue(subject, *more, **options)
            finally:
                _gathered.reset(token)
            theorem = Theorem(statement, subject.model, rule, tuple(dict.fromkeys(premises)), _KEY)
            return _noted(theorem)

        return infer

    return declare


def _noted(found: T) -> T:
    if isinstance(found, Theorem) and (premises := _gathered.get()) is not None:
        premises.append(found)
    return found


def premise(subject: Subject, theorem: Theorem[Any], kind: type[T]) -> T:
    """The statement of a theorem that a caller has handed in, if it is of this kind and model."""
    is_theorem = isinstance(theorem, Theorem) and isinstance(theorem.statement, kind)
    if not (is_theorem and theorem.model == subject.model):
        raise Unsupported("a theorem was offered that is about something else")
    statement: T = _noted(theorem).statement
    return statement


def remembered(argue: Callable[Concatenate[A, P], T]) -> Callable[Concatenate[A, P], T]:
    """An argument that others rest on is made once, whether it succeeds or not."""

    @wraps(argue)
    def recall(subject: A, /, *more: P.args, **options: P.kwargs) -> T:
        key: Hashable = (argue, *more, *options.items())
        lasting = key
        if is_hasty() and key not in subject.memo:  # What fails in haste may yet succeed.
            key = (key, "in haste")
        if key not in subject.memo:
            try:
                subject.memo[key] = found = argue(subject, *more, **options)
                if isinstance(found, Theorem):
                    subject.memo[lasting] = found
            except Unsupported as obstacle:
                subject.memo[key] = obstacle
        kept: T = subject.memo[key]
        if isinstance(kept, Exception):
            raise kept
        return _noted(kept)

    return recall


def succeeds(
    argue: Callable[Concatenate[A, P], object], subject: A, *more: P.args, **options: P.kwargs
) -> bool:
    with suppress(Unsupported):
        argue(subject, *more, **options)
        return True
    return False
