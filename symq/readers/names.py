"""What a name means where it stands, and what was meant by one that is not declared."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

from lark import Token
from sympy import Symbol

from symq.errors import ModelError, Place
from symq.kernel import terms as t
from symq.kernel.syntax import free, substitute
from symq.kernel.terms import Term
from symq.model.model import Definition
from symq.model.spelling import text
from symq.model.wording import counted, nearest
from symq.readers.grammar import BUILT_IN, Syntax
from symq.readers.scope import Scope
from symq.readers.source import Passage

# What people mean by some names that they do not declare.
_MEANT = {
    "e": "write exp(x) for e^x, and e[i] for a unit vector",
    "ln": "log(x) is the natural logarithm",
    "rate": "write `at mu`, without the word `rate`",
    "ceil": "write -floor(-x)",
    "factorial": "write n!",
    "choose": "write binomial(n, k)",
    "in": "in a condition write a range as 1 <= n <= K",
    "pi": "write the formula itself, or name it with `let`",
    **{i: f"give it a range, as in `for {i} in 1..J`, or declare it with `param`" for i in "ijk"},
}
INFINITIES = ("∞", "inf", "infinity")


@dataclass(frozen=True)
class Names:
    """The names that one statement can use, and the places in it."""

    scope: Scope
    passage: Passage
    statement: Place | None = None
    bound: Mapping[str, Symbol] = field(default_factory=dict)
    # The state variable that a named value is compared with or given to.
    subject: Term | None = None

    def error(self, at: Syntax | Token, problem: str, hint: str) -> ModelError:
        return self.passage.error(_start(at), problem, hint)

    def written(self, tree: Syntax) -> str:
        return " ".join(self.passage.text[tree.meta.start_pos : tree.meta.end_pos].split())

    def note(self, term: Term, at: Syntax | Token) -> Term:
        """Remember where `term` stands, in case validation objects to it."""
        self.scope.places.setdefault(
            (self.statement, term), partial(self.passage.place, _start(at))
        )
        return term

    def is_function(self, name: str) -> bool:
        return name in self.scope.functions

    def reference(self, token: Token, indices: Sequence[Term], arguments: Sequence[Term]) -> Term:
        """What a name means with these indices and arguments."""
        name, scope = str(token), self.scope
        if indices and (single := component(name, indices)) in scope:
            name, indices = single, ()
        if not indices and name not in scope and name not in self.bound:
            name, indices = self._subscripted(token)
        where = t.Vector(*indices)
        if name in self.bound or name in scope.heads:
            head = self.bound.get(name) or scope.heads[name]
            if _is_row(head, indices) and not arguments:
                return t.Ref(head.name, where, t.Vector())
            if isinstance(head, t.Ref) or arguments:
                return self._member(token, head, indices, arguments)
            return t.At(head, where) if indices else head
        if name in scope.definitions:
            return self._abbreviation(token, scope.definitions[name](), indices, arguments)
        if name in scope.values and not indices:
            return self._value(token, scope.values[name])
        if name == "e" and indices:
            return t.Step(t.ONE, where)
        if name.lower() in ("true", "false") and not indices:
            return t.TRUE if name.lower() == "true" else t.FALSE
        raise self.undeclared(token, bool(indices))

    def _subscripted(self, token: Token) -> tuple[str, Sequence[Term]]:
        """n₁ is n[1] and r₁₂ is r[1, 2], where only n and r are declared."""
        name, written = str(token), self.passage.text[token.start_pos : token.end_pos]
        count = len(written) - len(written.rstrip("₀₁₂₃₄₅₆₇₈₉"))
        stem, digits = name[: len(name) - count], name[len(name) - count :]
        if not count or not (stem in self.scope or stem == "e"):
            return name, ()
        known = self.scope.definitions.get(stem)
        head = known().head if known else self.scope.heads.get(stem)
        each = isinstance(head, t.Ref) and len(head.indices.args) == count
        return stem, [t.number(int(x)) for x in (digits if each else [digits])]

    def _member(
        self, token: Token, head: Term, indices: Sequence[Term], arguments: Sequence[Term]
    ) -> Term:
        """`head` with these indices and arguments, which must be as many as its own."""
        name, *slots = head.args if isinstance(head, t.Ref) else (head, t.Vector(), t.Vector())
        for noun, slot, given in zip(
            ("index", "argument"), slots, (indices, arguments), strict=True
        ):
            if len(slot.args) != len(given):
                problem = f"`{token}` takes {counted(len(slot.args), noun)}, not {len(given)}"
                raise self.error(token, problem, f"it was declared as {text(head)}")
        member = t.Ref(name, t.Vector(*indices), t.Vector(*arguments))
        return member if indices or arguments else head

    def _abbreviation(
        self, token: Token, known: Definition, indices: Sequence[Term], arguments: Sequence[Term]
    ) -> Term:
        head, body = known.head, known.body
        formal = (*head.indices.args, *head.arguments.args) if isinstance(head, t.Ref) else ()
        for hidden in free(body).difference(formal).intersection(self.bound.values()):
            problem = f"the index `{hidden}` hides the `{hidden}` that `{token}` depends on"
            raise self.error(token, problem, "give the index another name")
        if indices and not formal:
            where = t.Vector(*indices)
            return t.Named(t.Ref(head, where, t.Vector()), t.At(body, where))
        use = self._member(token, head, indices, arguments)
        values = dict(zip(formal, (*indices, *arguments), strict=True))
        return t.Named(use, substitute(body, values))

    def _value(self, token: Token, meanings: Mapping[Symbol, Term]) -> Term:
        if self.subject in meanings:
            return meanings[self.subject]
        if len(set(meanings.values())) > 1:
            problem = f"`{token}` is a value of several state variables"
            raise self.error(token, problem, f"{next(iter(meanings))} = {token}")
        return next(iter(meanings.values()))

    def undeclared(self, token: Token, indexed: bool = False) -> ModelError:
        name, known = str(token), self.scope.names() | set(self.bound)
        splits = [(name[:k], name[k:]) for k in range(1, min(len(name), 40))]
        hint = f"declare it, as in `param {name}{'[i] > 0 for i in 1..J' if indexed else ' > 0'}`"
        if name.lower() in INFINITIES:
            return self.error(
                token, "infinity can only be the end of a range, or be compared with a time", "0.."
            )
        if name.lower() in BUILT_IN:
            return self.error(token, f"`{name}` is a function", f"{name}(...)")
        if name in _MEANT:
            hint = _MEANT[name]
        elif member := next((p for p in splits if self._has_member(*p)), None):
            hint = f"did you mean `{member[0]}[{member[1].lstrip('_')}]`?"
        elif pair := next((p for p in splits if known.issuperset(p)), None):
            hint = f"did you mean `{pair[0]} * {pair[1]}`?"
        elif meant := nearest(name, known | BUILT_IN):
            hint = f"did you mean `{meant}`?"
        return self.error(token, f"`{name}` is not declared", hint)

    def _has_member(self, family: str, index: str) -> bool:
        indexed = isinstance(head := self.scope.heads.get(family), t.Ref) and head.indices.args
        return bool(indexed) and (index.lstrip("_").isdigit() or index.lstrip("_") in self.bound)


def _is_row(head: Term, indices: Sequence[Term]) -> bool:
    """A family without its last index is a vector."""
    is_family = isinstance(head, t.Ref) and not head.arguments.args
    return is_family and len(indices) == len(head.indices.args) - 1


def component(name: str, indices: Sequence[Term]) -> str:
    """The name of a member that is declared by itself, such as r[1,2]."""
    return f"{name}[{','.join(str(i) if i.is_Integer else '?' for i in indices)}]"


def _start(at: Syntax | Token) -> int:
    return (at.start_pos or 0) if isinstance(at, Token) else at.meta.start_pos
