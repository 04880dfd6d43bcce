"""Our own LaTeX read back as TeX reads it: a row of atoms, each with its arguments and scripts.

Measuring a formula, breaking it and drawing it in SVG all start from this.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal

Kind = Literal["ordinary", "operator", "binary", "relation", "open", "close", "comma", "space"]

_TOKEN = re.compile(r"\\[a-zA-Z]+|\\.|\S", re.DOTALL)
_ENVIRONMENT = re.compile(r"\{(\w+)\}(.*?)\\end\{\1\}", re.DOTALL)
_ARITY = {
    **dict.fromkeys((r"\frac", r"\tfrac", r"\binom"), 2),
    **dict.fromkeys((r"\text", r"\texttt", r"\mathrm", r"\mathbf", r"\mathbb", r"\mathcal"), 1),
    **dict.fromkeys((r"\operatorname", r"\sqrt", r"\substack", r"\tilde", r"\hat", r"\bar"), 1),
    **dict.fromkeys((r"\overline", r"\widetilde", r"\widehat", r"\dot", r"\ddot"), 1),
    **dict.fromkeys((r"\bigl", r"\bigr", r"\biggl", r"\biggr", r"\left", r"\right"), 1),
}
_COMMANDS: dict[Kind, str] = {
    "operator": r"\sum \prod \min \max \exp \log \lim \operatorname",
    "binary": r"+ - \cdot \times \bmod \pm",
    "relation": r"= < > : \le \ge \ne \to \in \propto \sim \approx \mid",
    "open": r"( [ \{ \lvert \lfloor \bigl \biggl \left",
    "close": r") ] \} \rvert \rfloor \bigr \biggr \right",
    "comma": ", ;",
    "space": r"\, \; \quad \qquad \allowbreak",
}
_KINDS = {head: kind for kind, heads in _COMMANDS.items() for head in heads.split()}


@dataclass(frozen=True)
class Atom:
    """A character, a command, or a group (whose head is a brace), from offset `start`."""

    head: str
    kind: Kind
    start: int
    arguments: tuple[str, ...] = ()
    below: str = ""
    above: str = ""


@lru_cache(maxsize=1 << 12)
def atoms(tex: str) -> tuple[Atom, ...]:
    """The outermost atoms of a formula."""
    row: list[Atom] = []
    position, before = 0, "open"
    while token := _TOKEN.search(tex, position):
        head, position = token[0], token.end()
        if head in "_^":
            script, position = argument(tex, position)
            base = row.pop() if row else Atom("{", "ordinary", token.start(), ("",))
            row.append(replace(base, below=script) if head == "_" else replace(base, above=script))
            continue
        arguments = []
        if head == r"\begin" and (block := _ENVIRONMENT.match(tex, position)):
            arguments, position = list(block.groups()), block.end()
        for _ in range(1 if head == "{" else _ARITY.get(head, 0)):
            text, position = argument(tex, token.start() if head == "{" else position)
            arguments.append(text)
        kind = _KINDS.get(head, "ordinary")
        if kind == "binary" and before not in ("ordinary", "close"):
            kind = "ordinary"  # a sign
        before = before if kind == "space" else kind
        row.append(Atom(head, kind, token.start(), tuple(arguments)))
    return tuple(row)


def argument(tex: str, position: int) -> tuple[str, int]:
    """The next token, or what is in the next braces, and the position after it."""
    depth, start = 0, position
    for token in _TOKEN.finditer(tex, position):
        if depth == 0 and token[0] != "{":
            return token[0], token.end()
        start = start if depth else token.end()
        depth += {"{": 1, "}": -1}.get(token[0], 0)
        if depth == 0:
            return tex[start : token.start()], token.end()
    return tex[start:], len(tex)


def pieces(text: str) -> list[tuple[str, bool]]:
    """Text-mode LaTeX in pieces, each marked True if it is mathematics."""
    found, position = [], 0
    opening = re.compile(r"(?<!\\)\$((?:\\.|[^$\\])*)\$|\\ensuremath", re.DOTALL)
    while math := opening.search(text, position):
        inner, end = argument(text, math.end()) if math[1] is None else (math[1], math.end())
        found += [(text[position : math.start()], False), (inner, True)]
        position = end
    return [piece for piece in (*found, (text[position:], False)) if piece[0]]
