"""The Jinja2 environment for LaTeX, whose filters turn terms and chains into source."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from typing import Any

from sympy import Basic, Symbol

from symq.derivation.steps import Chain, Display, Link, Section
from symq.kernel import terms as t
from symq.kernel.terms import Term
from symq.model.enclosure import approximate
from symq.model.model import Model
from symq.theory.statements import Formula

from . import breaking
from .atoms import argument
from .diagrams import Picture, bars, diagram, to_tikz
from .escape import escape
from .notation import RELATIONS, Notation
from .once import in_full
from .options import Options
from .sandbox import Sandbox
from .slides import frames
from .widths import TEXT_WIDTH, width

_NUMBERED = ("def", "rate", "guess", "hyp", "network", "reversed")  # as they come in a document
_NARROW = 355.0  # the lines of LaTeX's standard classes, where a fragment may be put
_NUMBER = 40.0  # the room for an equation's number


def environment(model: Model, options: Options | None = None) -> Sandbox:
    """The templates, with filters that print in the notation of `model`."""
    options = options or Options()
    found = Sandbox(options.templates)
    room = _NARROW if options.style == "fragment" else TEXT_WIDTH
    printer = Printer(Notation(model, options.symbols, room), room, options.detail == "brief")
    methods = (
        "tex",
        "factor",
        "math",
        "display",
        "aligned",
        "fits",
        "numbered",
        "chain",
        "formulas",
        "ranges",
        "prose",
        "value",
        "values",
    )
    found.filters |= {name: getattr(printer, name) for name in methods}
    found.filters |= {"text": escape, "words": words, "listed": listed, "cited": cited}
    found.filters |= {"once": in_full, "event": printer.notation.event, "message": message}
    found.filters["place"] = lambda name: f"${printer.notation.place(str(name))}$"
    is_terse = options.style == "slides" and options.detail != "full"
    found.filters["aside"] = lambda passage, short="": f"{short}\n" if is_terse else passage
    found.globals |= {"further": model.further, "lemmas": [x.name for x in model.lemmas]}
    found.filters |= {"template": template, "tikz": printer.tikz, "frames": frames}
    found.filters |= {
        "lowered": lowered,
        "untitled": untitled,
        "heading": heading,
        "letter": letter,
    }
    found.filters |= {"bars": partial(bars, notation=printer.notation), "decimal": decimal}
    found.filters["curves"] = printer.curves
    found.tests |= {"trivial": lambda condition: condition is t.TRUE}
    found.tests |= {"overfull": lambda tex, share=1: width(tex) > share * (room - _NUMBER)}
    found.tests |= {"long_numbered": lambda tex: bool(re.search(r"\d{7}", tex))}
    found.filters["rounded"] = rounded
    found.globals |= {"diagram": partial(diagram, symbols=options.symbols), "terms": t}
    found.globals |= {"q": printer.notation.rate, "book": ""}
    found.globals |= {"format": options.format, "style": options.style, "detail": options.detail}
    return found


def finished(source: str) -> str:
    """Without the runs of blank lines and the trailing spaces that tags leave behind."""
    return re.sub(r"\n{3,}", "\n\n", re.sub(r"[ \t]+\n", "\n", source))


def template(section: Section) -> str:
    return f"{section.template}.tex.j2"


def lowered(source: str) -> str:
    """With every heading one level down, and unnumbered unless it has a label to be cited by."""
    source = re.sub(r"\\appendix\b", "", source)
    source = re.sub(r"\\subsubsection\*?\{", r"\\paragraph{", source)
    return re.sub(r"\\((?:sub)?section)\*?\{(?=(.*\\label)?)", _lower, source)


def _lower(heading: re.Match[str]) -> str:
    return rf"\sub{heading[1]}{'' if heading[2] else '*'}{{"


def untitled(source: str) -> str:
    """A section without its heading."""
    return source[_heading(source)[1] :].lstrip()


def heading(source: str) -> str:
    """The title of the section that `source` begins with, if any."""
    return _heading(source)[0]


def _heading(source: str) -> tuple[str, int]:
    opening = re.match(r"\s*\\section\b\*?", source)
    return argument(source, opening.end()) if opening else ("", 0)


def letter(number: int) -> str:
    """a, ..., z, aa, bb, ..."""
    rounds, place = divmod(number - 1, 26)
    return chr(ord("a") + place) * (rounds + 1)


def decimal(number: float, figures: int = 5) -> str:
    """For math mode, with a power of ten where it needs one."""
    digits, _, exponent = f"{number:.{figures}g}".partition("e")
    return digits + (rf" \times 10^{{{int(exponent)}}}" if exponent else "")


def rounded(term: Term) -> str:
    """Five figures, or nothing if `term` is not a number within the range of a float."""
    return decimal(found.decimal) if (found := approximate(term)) else ""


def words(label: str) -> str:
    """A label of the model's, as text."""
    return escape(label.replace("_", " "))


def message(reason: str) -> str:
    """One of symq's own messages, in which backticks quote the model."""
    parts = map(escape, re.split(r"`([^`]*)`", reason))
    return "".join(rf"\texttt{{{x}}}" if i % 2 else x for i, x in enumerate(parts))


def listed(items: Iterable[str]) -> str:
    *others, last = [*items] or [""]
    return f"{', '.join(others)} and {last}" if others else last


def cited(labels: Iterable[str]) -> str:
    def place(label: str) -> int:
        kind = label.partition(":")[0]
        return _NUMBERED.index(kind) if kind in _NUMBERED else len(_NUMBERED)

    references = [
        "the induction hypothesis" if label == "induction" else rf"\eqref{{{label}}}"
        for label in sorted(labels, key=place)
    ]
    return listed(references)


def _leap(links: Sequence[Link]) -> Link:
    """What the links of a chain come to, with all of their reasons."""
    relations = {link.relation for link in links}
    weakest = next(x for x in (t.Lt, t.Gt, t.Le, t.Ge, t.Ne, t.Eq) if x in relations)
    by = dict.fromkeys(label for link in links for label in link.by)
    since = dict.fromkeys(fact for link in links for fact in link.since)
    return Link(links[-1].term, tuple(by), tuple(since), weakest)


@dataclass(frozen=True)
class Printer:
    """Displays are at most `room` wide. If `is_brief`, a calculation is a single step."""

    notation: Notation
    room: float = TEXT_WIDTH
    is_brief: bool = False

    def tikz(self, picture: Picture) -> str:
        fitting = round(self.room / picture.bounds.size.real - 0.005, 2)
        return to_tikz(replace(picture, scale=min(picture.scale, fitting)))

    def curves(self, table: Any) -> Picture | None:
        from .curves import curves  # Few documents have them.

        return curves(table, self.notation)

    def tex(self, term: Term, inline: bool = False) -> str:
        return self.notation.tex(term, inline)

    def factor(self, term: Term) -> str:
        tex = self.tex(term)
        return f"({tex})" if isinstance(term, t.Add) or tex.startswith("-") else tex

    def math(self, term: Term) -> str:
        return f"${self.notation.tex(term, inline=True)}$"

    def ranges(self, ranges: Iterable[t.Range]) -> str:
        return "$" + self.notation.ranges(ranges).replace(r", \quad ", "$ and $") + "$"

    def prose(self, prose: Sequence[str | Term]) -> str:
        return self.notation.prose(tuple(prose))

    def display(self, formula: Term | str, label: str = "", end: str = "") -> str:
        tex = formula if isinstance(formula, str) else self.tex(formula)
        body, closing, rest = tex.rpartition("\n\\end{cases}")
        ended = body + end + closing if closing and not rest else tex + end
        return breaking.equation(ended, label, self.room)

    def fits(self, tex: str) -> bool:
        return width(tex) + _NUMBER / 4 <= self.room

    def aligned(self, lines: Sequence[str], end: str = ".") -> str:
        """Equations one below the other, each broken to fit."""
        sides, marks = list(map(breaking.sides, lines)), [*"," * (len(lines) - 1), end]
        return breaking.stack(
            [(a, b + mark) for (a, b), mark in zip(sides, marks, strict=True)], self.room
        )

    def numbered(self, rows: Sequence[Display], end: str = ".") -> str:
        """Formulas one below the other, aligned at their relations if they all fit."""
        notes = [self._note(row) for row in rows]
        sides = [breaking.sides(self.tex(row.term)) for row in rows]
        marks = [*"," * (len(rows) - 1), end]
        columns = zip(
            *((width(a), width(b), width(c)) for (a, b), c in zip(sides, notes, strict=True)),
            strict=True,
        )
        if sum(map(max, columns)) + 2 * _NUMBER > self.room:
            lines = (
                a + " " + b + (rf", \quad {c}" if c else "")
                for (a, b), c in zip(sides, notes, strict=True)
            )
            parts = zip(lines, rows, marks, strict=True)
            return "\n".join(self.display(line, row.label, mark) for line, row, mark in parts)
        body = (
            rf"  {a} &{b}{f', && {c}' if c else ''}{mark} \label{{{row.label}}}"
            for (a, b), c, row, mark in zip(sides, notes, rows, marks, strict=True)
        )
        return "\\begin{align}\n" + " \\\\\n".join(body) + "\n\\end{align}"

    def formulas(self, rows: Sequence[Formula], end: str = ".") -> str:
        """Each with the condition under which it holds, side by side if there is room."""
        notes = ["" if x.condition is t.TRUE else self.tex(x.condition, True) for x in rows]
        sides = [(self.tex(x.left), f"= {self.tex(x.right)}") for x in rows]
        lines = list(zip(sides, notes, [*"," * (len(rows) - 1), end], strict=True))
        columns = zip(*((width(a), width(b), width(c)) for (a, b), c, _ in lines), strict=True)
        if sum(map(max, columns)) + _NUMBER > self.room:
            return "\n".join(
                (f"if ${c}$,\n" if c else "") + self.display(f"{a} {b}", end=mark)
                for (a, b), c, mark in lines
            )
        body = (f"  {a} &{b}{f', && {c}' if c else ''}{mark}" for (a, b), c, mark in lines)
        return "\\begin{align*}\n" + " \\\\\n".join(body) + "\n\\end{align*}"

    def _note(self, row: Display) -> str:
        name = (
            rf"\text{{({self.notation.event(row.name)})}}" if row.name not in ("", "jump") else ""
        )
        where = "" if row.where is t.TRUE else rf",\ {self.tex(row.where)}"
        return r" \quad ".join(filter(None, (self.notation.ranges(row.ranges) + where, name)))

    def chain(self, chain: Chain, end: str = ".") -> str:
        if not chain.links:
            return self.display(chain.start, end=end)
        if self.is_brief:
            chain = Chain(chain.start, (_leap(chain.links),))
        chain = self._without_repeats(chain)
        ends = [*[""] * (len(chain.links) - 1), end]
        links = (
            breaking.Link(self.tex(x.term) + mark, self._reason(x), RELATIONS[x.relation])
            for x, mark in zip(chain.links, ends, strict=True)
        )
        return breaking.chain(self.tex(chain.start), list(links), self.room)

    def _without_repeats(self, chain: Chain) -> Chain:
        """A step that only multiplies numbers out looks like the one before it, and joins it."""
        runs = [list(run) for _, run in groupby(chain.links, lambda x: self.tex(x.term))]
        if len(runs) > 1 and self.tex(runs[0][0].term) == self.tex(chain.start):
            runs[:2] = [runs[0] + runs[1]]
        return replace(chain, links=tuple(_leap(x) if x[1:] else x[0] for x in runs))

    def _reason(self, link: Link) -> str:
        by = f"by {cited(link.by)}" if link.by else ""
        for use in link.uses if len(link.by) == 1 else ():
            by += f" times {self.math(use.factor)}" if use.factor is not t.ONE else ""
            indices = listed(self.math(x.index) for x in use.ranges)
            by += f", summed over {indices}" if indices else ""
        since = f"since {listed(map(self.math, link.since))}" if link.since else ""
        return ", ".join(filter(None, (by, since)))

    def value(self, value: object) -> str:
        """A number, a named value or a list, as it stands in a counterexample."""
        if isinstance(value, list | tuple):
            return f"({', '.join(map(self.value, value))})"
        if isinstance(value, dict):
            items = [self.value(x) for x in value.values()]
            return items[0] if len(items) == 1 else f"({', '.join(items)})"
        if isinstance(value, str):
            return self.tex(Symbol(value))
        return self.tex(value if isinstance(value, Basic) else t.number(int(str(value))), True)

    def values(self, values: dict[str, object]) -> list[str]:
        """Each of `values` as $name = value$, for names such as "r[1,2]" and "phi(2)"."""
        return [f"${self._name(name)} = {self.value(x)}$" for name, x in values.items()]

    def _name(self, name: str) -> str:
        head, bracket, arguments = name.partition("(")
        plain = re.sub(r"[^\w,/()\[\] -]", "", arguments).replace("_", r"\_")
        return self.tex(Symbol(head)) + bracket + plain
