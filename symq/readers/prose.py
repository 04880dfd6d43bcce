"""Read a `title` or `text` line: plain text, with expressions between dollar signs."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from lark import Token
from sympy import Symbol

from symq.errors import ModelError
from symq.kernel import terms as t
from symq.kernel.terms import Term
from symq.model.model import Prose
from symq.readers.expressions import Expressions
from symq.readers.grammar import parse
from symq.readers.tokens import GREEK, words

_PIECE = re.compile(r"\\(?P<escaped>[#$\\])|\#.*|\$(?P<mathematics>[^$]+)\$|(?P<plain>[\s\S])")


def read_prose(read: Expressions, start: int) -> Prose:
    mentions = _Mentions(read.scope, read.passage, read.statement)
    parts: list[Any] = [[]]
    for piece in _PIECE.finditer(read.passage.text, start):
        if piece["mathematics"]:
            parts += [mentions.between(*piece.span("mathematics")), []]
        else:
            parts[-1].append(piece["escaped"] or piece["plain"] or "")
    parts[::2] = [re.sub(r"\s+", " ", "".join(part)) for part in parts[::2]]
    parts[0] = parts[0].lstrip()
    parts[-1] = parts[-1].rstrip()
    return tuple(part for part in parts if part != "")


class _Mentions(Expressions):
    """Text may use letters that are not declared, as in pi(n), and a family by its bare name."""

    def between(self, start: int, end: int) -> Term:
        found = words(self.passage, start, end)
        letters = {word.value for word in found if self._is_letter(word.value)}
        try:
            tree = parse(
                self.passage,
                found,
                "_EXPRESSION",
                self.scope.functions | letters,
                self.scope.names(),
            )
        except ModelError as error:
            hint = "write an expression between the two $, and \\$ for a dollar sign"
            raise ModelError(error.problem, error.place, hint) from None
        return self(tree.children[0])

    def _is_letter(self, name: str) -> bool:
        return name not in self.scope and (len(name.rstrip("'")) == 1 or name in GREEK.values())

    def is_function(self, name: str) -> bool:
        return self._is_letter(name) or super().is_function(name)

    def reference(self, token: Token, indices: Sequence[Term], arguments: Sequence[Term]) -> Term:
        name, bare = str(token), not indices and not arguments
        if self._is_letter(name) and not (bare and name in self.bound):
            letter = Symbol(name)
            return letter if bare else t.Ref(letter, t.Vector(*indices), t.Vector(*arguments))
        known = self.scope.definitions.get(name)
        head = known().head if known else self.scope.heads.get(name)
        if bare and isinstance(head, t.Ref) and name not in self.bound:
            return head.name
        return super().reference(token, indices, arguments)
