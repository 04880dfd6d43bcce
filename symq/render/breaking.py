"""Displayed equations, broken so that they stay inside the margins.

The input is LaTeX from `notation`, and the output is source for a person to edit, with one
printed line on each line. Breaks are chosen as TeX chooses them in a paragraph, by least total
cost: a relation is cheapest, then a sign, then a product, and each enclosing bracket costs more.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

from .atoms import Atom, atoms, pieces
from .widths import TEXT_WIDTH, advances, text_width, width

_NUMBER = 34.0  # an equation's number and the space before it
_BESIDE = 24.0  # the least space before a reason
_INDENT, _TIMES = r"\qquad ", r"\times "
_LINE, _BRACKET = 6, 8  # the cost of another line, and of each bracket that a break is inside
_SHORT = 8  # atoms
_BURIED = 10  # the cost of leaving the main relation in the middle of a later line


@dataclass(frozen=True)
class Link:
    """One step of a chain: `relation tex`, because of `reason`, which is text-mode LaTeX."""

    tex: str
    reason: str = ""
    relation: str = "="


def equation(tex: str, label: str = "", room: float = TEXT_WIDTH) -> str:
    """One formula as a display, numbered if it has a label."""
    room -= _NUMBER if label else 0
    mark = rf"\label{{{label}}}" if label else ""
    star = "" if label else "*"
    if width(tex) <= room:
        return _environment(f"equation{star}", [tex], mark)
    left, right = sides(tex)
    if not left or width(left) > room / 3 or not _can_fit(right, room - width(left)):
        left, right = "", tex
    first, *rest = _lines(right, room - width(left), r"\quad " * (not left))
    rows = [f"{left} &{first}".lstrip(), *(f"&{line}" for line in rest)]
    rows = [row + r" \notag" * bool(label) for row in rows[:-1]] + [f"{rows[-1]} {mark}".rstrip()]
    return _environment(f"align{star}", rows)


def stack(equations: Sequence[tuple[str, str]], room: float = TEXT_WIDTH) -> str:
    """Several equations, by their `sides`, aligned unless a left side leaves too little room."""
    left = max(width(x) for x, _ in equations)
    if left > room / 3 or not all(x and _can_fit(y, room - left) for x, y in equations):
        return "\n".join(equation(f"{x} {y}".strip(), room=room) for x, y in equations)
    rows = []
    for name, rest in equations:
        first, *others = _lines(rest, room - left)
        rows += [f"{name} &{first}", *(f"&{line}" for line in others)]
    return _environment("align*", rows)


def chain(start: str, links: Sequence[Link], room: float = TEXT_WIDTH) -> str:
    """`start = ... = ...`, with the reason for each step beside it or under it."""
    steps = [f"{link.relation} {link.tex}" for link in links]
    needs = [width(step) + _reason_width(link) for step, link in zip(steps, links, strict=True)]
    if not links:
        return equation(start, room=room)
    # The start stands on a line of its own when that spares the steps a break.
    beside = width(start) < room / 8 or width(start) + max(needs) + 6 <= room
    indent = "" if beside else r"\quad "
    room_left = room - (width(start) + 3 if beside else width(indent) + 3)
    broken = [[indent + line for line in _lines(step, room_left)] for step in steps]
    opening = [] if beside else [f"&{line}" for line in _lines(start, room)]
    column = max(width(line) for lines in broken for line in lines)
    column = max(column, *(width(row[1:]) for row in opening)) if opening else column
    rows = list(_with_reasons(broken, links, column, room_left))
    if beside:
        rows[0] = f"{start}\n{rows[0]}"
    return _environment("align*", [*opening, *rows])


def _reason_width(link: Link) -> float:
    return text_width(link.reason) + _BESIDE if link.reason else 0


def _with_reasons(
    broken: list[list[str]], links: Sequence[Link], column: float, room: float
) -> Iterator[str]:
    """Reasons make a column if they all fit in one; otherwise each goes to the right margin."""
    tabular = column + max(map(_reason_width, links)) <= room
    pad = min(60, max(len(lines[-1]) for lines in broken))
    for (*lines, last), link in zip(broken, links, strict=True):
        yield from (f"  &{line}" for line in lines)
        if not link.reason:
            yield f"  &{last}"
        elif tabular:
            yield rf"  &{last:{pad}} && \text{{{link.reason}}}"
        elif width(last) + _reason_width(link) <= room:
            yield rf"  &{last:{pad}} \tag*{{{link.reason}}}"
        else:
            yield f"  &{last}"
            yield from (rf"  & \tag*{{{x}}}" for x in wrapped(link.reason, room - 2 * _BESIDE))


def wrapped(text: str, room: float) -> list[str]:
    """Text in lines, broken at spaces outside braces, and inside a formula only if it is long."""
    words = [""]
    for piece, math in pieces(text):
        parts = [f"${x}$" for x in _lines(piece, room * 0.9)] if math else re.split(" ", piece)
        for i, part in enumerate(parts):
            unclosed = words[-1].count("{") > words[-1].count("}")
            words[-1:] = (
                [words[-1], part] if i and not unclosed else [words[-1] + " " * (i > 0) + part]
            )
    lines = words[:1]
    for word in words[1:]:
        joined = f"{lines[-1]} {word}"
        lines[-1:] = [joined] if text_width(joined) <= room else [lines[-1], word]
    return lines


def sides(tex: str) -> tuple[str, str]:
    """A formula cut before its first relation outside brackets; without one, all is right."""
    depth = 0
    for atom in atoms(tex):
        if atom.kind == "relation" and depth == 0:
            return tex[: atom.start].strip(), tex[atom.start :]
        depth += _nesting(atom)
    return "", tex


def _nesting(atom: Atom) -> int:
    return {"open": 1, "close": -1}.get(atom.kind, 0)


def _can_fit(tex: str, room: float) -> bool:
    return max(advances(tex)) + width(_INDENT + _TIMES) + 12 <= room


@dataclass(frozen=True)
class _Break:
    """A line may start at atom `index`, with `prefix` before it."""

    index: int
    cost: float = 0
    prefix: str = ""


def _breaks(row: Sequence[Atom], indent: str) -> Iterator[_Break]:
    depth, sized, close = 0, 0, set(_in_short_brackets(row))
    visible = [(i, atom) for i, atom in enumerate(row) if atom.kind != "space"]
    for (i, before), (j, atom) in pairwise(visible):
        depth += _nesting(before)
        sized += {r"\left": 1, r"\right": -1}.get(before.head, 0)  # TeX cannot break these
        spaces = {x.head for x in row[i + 1 : j]}
        # `notation` writes a space between factors, and none inside f(n) or 12.
        apart = spaces or atom.start > before.start + len(before.head)
        word = before.head == r"\text" and before.arguments[0].endswith(" ")
        cost, prefix = None, _INDENT
        if r"\quad" in spaces or r"\qquad" in spaces:
            cost = -2
        elif atom.kind == "relation":
            cost, prefix = 0, _INDENT if depth else indent
        elif atom.head == r"\text" and atom.arguments[0].startswith(" "):
            cost = -1
        elif atom.kind == "binary":
            cost = 2 if atom.head in "+-" else 15
        elif before.kind == "comma" or r"\allowbreak" in spaces:
            cost = 1 if depth == 0 else 4
        elif atom.head == "/":
            cost = 7
        elif apart and not word and _are_factors(before, atom, bool(spaces)):
            cost, prefix = 15, _INDENT + _TIMES
        if cost is not None and not sized:
            yield _Break(j, cost + _BRACKET * (depth + 2 * (j in close)), prefix)


def _in_short_brackets(row: Sequence[Atom]) -> Iterator[int]:
    """The places inside what the eye takes in at once, such as π(n − eᵢ + eⱼ)."""
    opened = []
    for k, atom in enumerate(row):
        if atom.kind == "open":
            opened.append(k)
        elif atom.kind == "close" and opened and k - (start := opened.pop()) <= _SHORT:
            yield from range(start + 1, k + 1)


def _are_factors(left: Atom, right: Atom, spaced: bool) -> bool:
    if left.kind not in ("ordinary", "close") or left.head in ("-", "+", "/"):
        return False
    if right.kind == "open":
        return spaced
    return right.kind in ("ordinary", "operator") and right.head not in "!'."


def _lines(tex: str, room: float, indent: str = "") -> list[str]:
    """A formula in lines of at most `room` points. `indent` goes before a leading relation."""
    if width(tex) + 3 <= room:
        return [tex]
    row = atoms(tex)
    reach = [0.0, *accumulate(advances(tex))]
    breaks = [_Break(0), *_breaks(row, indent), _Break(len(row))]
    depths = accumulate(map(_nesting, row))
    relations = [i for i, depth in enumerate(depths) if row[i].kind == "relation" and not depth]
    best = [(0.0, 0)]  # for each break, the least cost of ending a line there, and its start
    for k, end in enumerate(breaks[1:], 1):
        options: list[tuple[float, int]] = []
        for j in reversed(range(k)):
            used = reach[end.index] - reach[breaks[j].index] + width(breaks[j].prefix) + 6
            if used > room + 40 and options:
                break
            slack = 1 - used / room
            badness = 3 * slack**2 if slack >= 0 else 1e4 * (1 - slack)
            if j and relations and breaks[j].index < relations[0] < end.index:
                badness += _BURIED
            options.append((best[j][0] + _LINE + end.cost + badness, j))
        best.append(min(options))
    offsets = [atom.start for atom in row] + [len(tex)]
    lines, k = [], len(breaks) - 1
    while k:
        start = breaks[best[k][1]]
        line = tex[offsets[start.index] : offsets[breaks[k].index]]
        lines.append(start.prefix + re.sub(r"(\s|\\,|\\q?quad|\\allowbreak)+$", "", line))
        k = best[k][1]
    return lines[::-1]


def _environment(name: str, rows: Sequence[str], mark: str = "") -> str:
    body = " \\\\\n".join(rows).replace("\n", "\n  ")
    return f"\\begin{{{name}}}{mark}\n  {body}\n\\end{{{name}}}"
