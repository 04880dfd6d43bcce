"""The Jinja2 environment for LaTeX, whose filters turn terms and chains into source."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from jinja2 import FileSystemLoader, StrictUndefined
from jinja2.sandbox import SandboxedEnvironment
from sympy import Basic, Symbol

from symq.derivation.steps import Chain, Display, Link, Section
from symq.kernel import terms as t
from symq.kernel.terms import Term
from symq.model.model import Model
from symq.resources import templates

from . import breaking
from .diagrams import diagram, to_tikz
from .escape import escape
from .notation import RELATIONS, Notation
from .widths import TEXT_WIDTH, width

_NUMBERED = ("def", "rate", "guess", "hyp", "network", "reversed")  # as they come in a document
_NUMBER = 40.0  # the room for an equation's number


def environment(model: Model) -> SandboxedEnvironment:
    """LaTeX is full of braces, so tags are ((* *)), values ((( ))) and comments ((= =))."""
    found = SandboxedEnvironment(
        "((*", "*))", "(((", ")))", "((=", "=))",
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        undefined=StrictUndefined,
        loader=FileSystemLoader(templates() / "latex"),
    )  # fmt: skip
    printer = Printer(Notation(model))
    methods = (
        "tex",
        "factor",
        "math",
        "display",
        "numbered",
        "chain",
        "ranges",
        "prose",
        "value",
        "values",
    )
    found.filters |= {name: getattr(printer, name) for name in methods}
    found.filters |= {"text": escape, "words": words, "listed": listed, "cited": cited}
    found.filters |= {"template": template, "tikz": to_tikz}
    found.tests |= {"trivial": lambda condition: condition is t.TRUE}
    found.globals |= {"diagram": diagram, "terms": t}
    return found


def finished(source: str) -> str:
    """Without the runs of blank lines and the trailing spaces that tags leave behind."""
    return re.sub(r"\n{3,}", "\n\n", re.sub(r"[ \t]+\n", "\n", source))


def template(section: Section) -> str:
    return re.sub(r"(?<!^)(?=[A-Z])", "_", type(section).__name__).lower() + ".tex.j2"


def words(label: str) -> str:
    """A label of the model's, as text."""
    return escape(label.replace("_", " "))


def listed(items: Iterable[str]) -> str:
    *others, last = [*items] or [""]
    return f"{', '.join(others)} and {last}" if others else last


def cited(labels: Iterable[str]) -> str:
    def place(label: str) -> int:
        kind = label.partition(":")[0]
        return _NUMBERED.index(kind) if kind in _NUMBERED else len(_NUMBERED)

    references = [rf"\eqref{{{label}}}" for label in sorted(labels, key=place)]
    return listed(references)


@dataclass(frozen=True)
class Printer:
    notation: Notation

    def tex(self, term: Term, inline: bool = False) -> str:
        return self.notation.tex(term, inline)

    def factor(self, number: Term) -> str:
        plain = number.is_Rational and number.p >= 0
        return self.tex(number) if plain else f"({self.tex(number)})"

    def math(self, term: Term) -> str:
        return f"${self.notation.tex(term, inline=True)}$"

    def ranges(self, ranges: Iterable[t.Range]) -> str:
        return "$" + self.notation.ranges(ranges).replace(r", \quad ", "$ and $") + "$"

    def prose(self, prose: Sequence[str | Term]) -> str:
        return self.notation.prose(tuple(prose))

    def display(self, formula: Term | str, label: str = "", end: str = "") -> str:
        tex = formula if isinstance(formula, str) else self.tex(formula)
        body, closing, rest = tex.rpartition("\n\\end{cases}")
        return breaking.equation(body + end + closing if closing and not rest else tex + end, label)

    def numbered(self, rows: Sequence[Display], end: str = ".") -> str:
        """Formulas one below the other, aligned at their relations if they all fit."""
        notes = [self._note(row) for row in rows]
        sides = [breaking.sides(self.tex(row.term)) for row in rows]
        marks = [*"," * (len(rows) - 1), end]
        columns = zip(
            *((width(a), width(b), width(c)) for (a, b), c in zip(sides, notes, strict=True)),
            strict=True,
        )
        if sum(map(max, columns)) + 2 * _NUMBER > TEXT_WIDTH:
            lines = (
                a + " " + b + (rf", \quad {c}" if c else "")
                for (a, b), c in zip(sides, notes, strict=True)
            )
            parts = zip(lines, rows, marks, strict=True)
            return "\n".join(breaking.equation(line + mark, row.label) for line, row, mark in parts)
        body = (
            rf"  {a} &{b}{f', && {c}' if c else ''}{mark} \label{{{row.label}}}"
            for (a, b), c, row, mark in zip(sides, notes, rows, marks, strict=True)
        )
        return "\\begin{align}\n" + " \\\\\n".join(body) + "\n\\end{align}"

    def _note(self, row: Display) -> str:
        name = rf"\text{{({words(row.name)})}}" if row.name else ""
        return r" \quad ".join(filter(None, (self.notation.ranges(row.ranges), name)))

    def chain(self, chain: Chain, end: str = ".") -> str:
        if not chain.links:
            return self.display(chain.start, end=end)
        ends = [*[""] * (len(chain.links) - 1), end]
        links = (
            breaking.Link(self.tex(x.term) + mark, self._reason(x), RELATIONS[x.relation])
            for x, mark in zip(chain.links, ends, strict=True)
        )
        return breaking.chain(self.tex(chain.start), list(links))

    def _reason(self, link: Link) -> str:
        by = f"by {cited(link.by)}" if link.by else ""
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
