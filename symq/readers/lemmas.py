"""Read a `lemma` line, in which pi(...) is the guess in some state."""

from __future__ import annotations

from collections.abc import Sequence

from lark import Token
from sympy import Symbol

from symq.errors import ModelError
from symq.kernel import terms as t
from symq.kernel.syntax import substitute
from symq.kernel.terms import Term
from symq.model.model import Lemma
from symq.model.wording import counted
from symq.readers.expressions import Expressions
from symq.readers.grammar import EXAMPLES, Syntax


def read_lemma(
    read: Expressions,
    name: Token,
    chains: Syntax,
    guard: Syntax | None,
    clause: Syntax,
    index: Token | None,
) -> Lemma:
    read.note(Symbol(str(name)), name)
    ranges, inner = read.ranges(clause)
    links = [
        link
        for chain in chains.children
        for link in (inner.links(chain) if chain.data == "comparison" else [inner(chain)])
    ]
    condition = inner(guard) if guard else t.TRUE
    induction = read.note(inner.reference(index, (), ()), index) if index else None
    return Lemma(str(name), tuple(links), condition, ranges, induction, place=read.statement)


def guess_at(
    statements: Sequence[tuple[Expressions, Syntax]],
    variables: Sequence[Symbol],
    state: Sequence[Term],
) -> Term:
    """The guess where the variables, in the order of their declaration, have these values."""
    guesses = ((read, tree.children) for read, tree in statements if tree.data == "guess")
    found = [read(body) for read, (head, _, body) in guesses if head.children[0].lower() == "pi"]
    if not found or any(tree.data == "unknown" for _, tree in statements):
        raise ModelError("`pi` needs a guess, with no unknowns in it", hint=EXAMPLES["guess"])
    if len(state) != len(variables):
        problem = f"`pi` takes {counted(len(variables), 'argument')}, not {len(state)}"
        raise ModelError(problem, hint=f"pi({', '.join(x.name for x in variables)})")
    head = t.Ref(Symbol("pi"), t.Vector(), t.Vector(*state))
    return t.Named(head, substitute(found[0], dict(zip(variables, state, strict=True))))
