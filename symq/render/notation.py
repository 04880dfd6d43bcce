"""Terms as LaTeX, in the author's order and in the notation of a textbook.

Brackets have fixed sizes, and whatever cannot be split (a fraction, a root, a block of cases)
gives way to a flat form when it is too wide. So `breaking` can fit any result on the page.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass, replace
from decimal import Decimal
from itertools import count, groupby, pairwise

from sympy import Basic, Rational, Symbol

from symq.kernel import terms as t
from symq.kernel.syntax import free, substitute
from symq.kernel.terms import FALSE, INFINITY, MINUS_INFINITY, ONE, TRUE, ZERO, Range, Term
from symq.model.measures import ANY, QUESTIONS, TIMES, Flow, Mean, Prob
from symq.model.model import Model, Prose
from symq.model.spelling import as_any
from symq.model.vectors import COUNT, Vectors

from .brackets import (
    has_fractions,
    is_atom,
    is_compound,
    is_loose,
    is_row,
    reaches_on,
    skipped_term,
)
from .escape import escape
from .factors import Indicator, arranged, branches, divisor, fractions, runs, without_choices
from .questions import question
from .symbols import Spelling, counts, join_indices, script, spell, spell_apart
from .widths import TEXT_WIDTH, width

RELATIONS = {t.Eq: "=", t.Ne: r"\ne", t.Lt: "<", t.Le: r"\le", t.Gt: ">", t.Ge: r"\ge"}
_CONSTANTS = {
    INFINITY: r"\infty",
    MINUS_INFINITY: r"-\infty",
    TRUE: r"\text{true}",
    FALSE: r"\text{false}",
}
_SHARE = 0.72  # of a line, for a piece that cannot be split
_UNIT = Symbol("unit vector")
_INTERNAL = "#$"  # how the names that the kernel makes up begin


class Notation:
    """The printer for one model. It gives the model's different names different symbols.

    A name in `symbols` is printed as the name that it has there would be.
    """

    def __init__(
        self,
        model: Model | None = None,
        symbols: Mapping[str, str] | None = None,
        room: float = TEXT_WIDTH,
    ) -> None:
        parts = _parts(model and (model.variables, model.parameters, model.definitions))
        parts = [*parts, *_parts(model and (model.transitions, model.reversed, model.guess))]
        parts = [*parts, *_parts(model and (model.settings, model.unknowns, model.ansatz))]
        families = {x.name.name for x in parts if isinstance(x, t.Ref) and x.indices.args}
        families |= {v.symbol.name for v in model.variables if v.ranges} if model else set()
        names = ["π", *(x.name for x in parts if isinstance(x, Symbol))]
        spellings = spell_apart(names, families, symbols)
        self.names = tuple(spellings)
        # A letter that the document would use for something of its own gives way to a chosen one.
        spellings = {x: spell(f"{x}'") for x in (symbols or {}).values()} | spellings
        e_is_free = all(spelling.stem != "e" for spelling in spellings.values())
        spellings["⋯"] = Spelling(r"\dotsb")
        spellings[_UNIT.name] = Spelling("e" if e_is_free else r"\mathbf{e}")
        # The letter of the transition rates gives way to a name q, unless that is q(a, b) too.
        pairs = {x.name.name for x in parts if isinstance(x, t.Ref) and _shape(x) == (0, 2)}
        taken = {x.tex() for name, x in spellings.items() if name not in pairs}
        self.rate = next((x for x in (*"qQRrG", r"\gamma") if x not in taken), "q")
        if self.rate != "q":
            spellings |= {f"q{mark}(": spell(self.rate + mark) for mark in ("", "\u0303")}
        network = model.declared if model else None
        numbers = counts(network, spellings) if network else {}
        numbers = {x: y for x, y in numbers.items() if x.partition("[")[0] not in (symbols or {})}
        nodes = [x.name for x in network.nodes] if network else []
        places = {x: (spellings.get(x) or spell(x)).tex() for x in (*nodes, *numbers)}
        variables = [x.symbol.name for x in model.variables] if model else []
        named = enumerate(variables if {*variables} <= {*numbers} else (), 1)
        units: dict[Term, tuple[str, ...]] = {
            t.Vector(t.number(k)): numbers[x].subscripts for k, x in named
        }
        has_classes = bool(model and model.multiclass)
        self._display = _Printer(
            spellings | numbers,
            e_is_free,
            _SHARE * room,
            False,
            places,
            units,
            has_classes,
            frozenset(families),
            model,
        )

    def tex(self, term: Term, inline: bool = False) -> str:
        """`term` for math mode. `inline` keeps it as low as a line of text."""
        return self._display.flat.tex(term) if inline else self._display.whole(term)

    def ranges(self, ranges: Iterable[Range]) -> str:
        """What a `for` clause says, as in i, j = 1, ..., J."""
        return self._display.flat.ranges(ranges)

    def place(self, name: str) -> str:
        """A node or a class itself, and not the number of its customers, for math mode."""
        return self._display.place(Symbol(name))

    def event(self, label: str) -> str:
        """The label of a transition or an assumption, for text mode."""
        return self._display.flat.event(label)

    def prose(self, prose: Prose) -> str:
        """A user's text with the terms in it, for text mode."""
        return "".join(
            escape(part) if isinstance(part, str) else f"${self.tex(part, inline=True)}$"
            for part in prose
        )


def _shape(member: t.Ref) -> tuple[int, int]:
    return len(member.indices.args), len(member.arguments.args)


def _parts(data: object) -> list[Term]:
    """Every distinct term inside `data`, the heads of abbreviations included."""
    found: dict[Term, None] = {}
    stack = [data]
    while stack:
        item = stack.pop()
        if isinstance(item, Basic) and item not in found:
            found[item] = None
            stack.extend(reversed(item.args))
        elif isinstance(item, tuple):
            stack.extend(reversed(item))
        elif is_dataclass(item):
            stack.extend(getattr(item, field.name) for field in reversed(fields(item)))
    return list(found)


@dataclass(frozen=True)
class _Printer:
    spellings: dict[str, Spelling]
    e_is_free: bool
    widest: float
    inline: bool
    places: dict[str, str]
    # If the state is the numbers at named nodes, the subscripts of each.
    units: dict[Term, tuple[str, ...]]
    has_classes: bool
    families: frozenset[str]  # the model's own names that take indices
    model: Model | None = None
    in_indicator: bool = False
    # The time at which the state is taken, as in n(t).
    moment: str = ""

    @property
    def is_discrete(self) -> bool:
        return bool(self.model and self.model.discrete)

    def is_usual(self, lo: Term, hi: Term) -> bool:
        """Whether lo..hi is the 1..J of a model whose vectors all have those indices."""
        ends = {x.hi for v in self.model.variables for x in v.ranges} if self.model else {hi}
        return lo is ONE and isinstance(hi, Symbol) and ends == {hi}

    def at(self, moment: str) -> _Printer:
        return replace(self, moment=moment)

    def is_own(self, member: t.Ref) -> bool:
        """Whether the model has a function of this name and shape."""
        if self.model is None:
            return False
        heads = [x.head for x in self.model.parameters] + [x.head for x in self.model.definitions]
        return any(x.args[:1] == (member.name,) and _shape(x) == _shape(member) for x in heads)

    def varies(self, term: Term) -> bool:
        return bool(self.model and any(x.symbol in free(term) for x in self.model.variables))

    def unused(self, *letters: str) -> str:
        """The first that is not the letter of one of the model's names."""
        taken = {x.stem for x in self.spellings.values()}
        taken |= {spell(x.name).stem for x in self.model.measures} if self.model else set()
        return next((x for x in letters if x not in taken), rf"\tilde{{{letters[0]}}}")

    @property
    def flat(self) -> _Printer:
        return replace(self, inline=True)

    def fitting(self, tex: str) -> str:
        return tex if width(tex) <= self.widest else ""

    def whole(self, term: Term) -> str:
        """A term that has a display to itself, where cases and matrices have room."""
        match term:
            case t.ForAll():
                body, ranges = t.unbind(t.ForAll, term)
                return rf"{self.whole(body)}, \quad {self.flat.ranges(ranges)}"
            case t.Eq(left, t.Mul(args=(*factors, t.If() as last))) if ZERO not in last.args:
                if block := self.fitting(f"{self.tex(t.Mul(*factors))} \\times {self.cases(last)}"):
                    return f"{self.side(left)} = {block}"
            case t.Eq(left, t.If() | t.Vector() as right):
                return f"{self.side(left)} = {self.whole(right)}"
            case t.If(_, then, otherwise) if ZERO not in (then, otherwise):
                return self.fitting(self.cases(term)) or self.tex(term)
            case t.Vector() if 0 < len(term.args) <= 10 and all(map(is_row, term.args)):
                rows = (" & ".join(map(self.flat.tex, row.args)) for row in term.args)
                return self.fitting(_environment("pmatrix", rows)) or self.tex(term)
        return self.tex(term)

    def cases(self, term: Term) -> str:
        rows = []
        while isinstance(term, t.If):
            rows.append(
                rf"{self.flat.tex(term.then)} & \text{{if }} {self.flat.tex(term.condition)},"
            )
            term = term.otherwise
        return _environment("cases", [*rows, rf"{self.flat.tex(term)} & \text{{otherwise}}"])

    def tex(self, term: Term) -> str:
        if self.moment and isinstance(term, Symbol | t.Named | t.At) and self.varies(term):
            return f"{self.at('').tex(term)}({self.moment})"
        match term:
            case t.Named(t.Ref(name, _, arguments), t.Sum()) if name == COUNT:
                return f"\\lvert {self.tex(arguments.args[0])}\\rvert" + script(
                    "_", *self.scripts(arguments.args[1:])
                )
            case t.Named(t.Ref(), Symbol() as number) if number.name in self.places:
                return self.tex(number)
            case t.Named(t.Ref(Symbol() as node, kind), Symbol()) if node.name in self.places:
                return self.spellings[node.name].tex([*map(self.place, kind.args)])
            case t.Named(head, _):
                return self.tex(head)
            case t.Binder() if term.index.name[0] in _INTERNAL:
                return self.tex(self.lettered(term))
            case Symbol():
                return self.name(term, t.Vector())
            case t.Ref(name, indices, arguments):
                values = arguments.args
                if len(values) == 1 and isinstance(values[0], t.Vector):
                    values = values[0].args
                if values and (rate := self.spellings.get(f"{name}(")) and not self.is_own(term):
                    return rate.tex() + self.flat.listed(values)
                return self.name(name, indices) + (self.flat.listed(values) if values else "")
            case t.At(Symbol() as name, indices) | t.At(t.Named(Symbol() as name, _), indices):
                return self.name(name, indices)
            case t.At(t.At(Symbol() as name, member), indices):
                return self.name(name, t.Vector(*member.args, *indices.args))
            case t.At(array, indices):
                return self.atom(array) + script("_", join_indices(self.scripts(indices.args)))
            case t.Vector():
                return self.tex(term.args[0]) if len(term.args) == 1 else self.listed(term.args)
            case t.Shift(array, steps):
                units = (t.mul(s.amount, t.Ref(_UNIT, s.indices, t.Vector())) for s in steps.args)
                return self.sum(units if array is ZERO else (array, *units))
            case t.Add(args=(t.Mul(args=(sign, Symbol())) as loss, Symbol() as gain)) if (
                sign is t.MINUS_ONE
            ):
                return self.sum((gain, loss))
            case t.Add():
                return self.sum(t.operands(t.Add, term))
            case t.If() if is_loose(term):
                return self.sum(branches(term))
            case Rational() if term.q == 1:
                return _digits(term.p)
            case t.Mul() | t.If() | Rational():
                return self.product(term)
            case t.Pow():
                return self.power(term) if divisor(term) is None else self.product(term)
            case t.Sum(t.If(condition, then, rest), index, lo, hi) if (
                self.in_indicator and then is ONE and rest is ZERO
            ):
                members = self.conjunction(t.all_of(t.between(lo, index, hi), condition), ", ")
                return rf"\lvert \{{{self.tex(index)} : {members}\}}\rvert"
            case t.Slice() | t.Put() | t.First() | t.Components() | t.OverStates():
                return self.array(term)
            case t.Sum() | t.Prod():
                return self.big_operator(term)
            case t.Compare() | t.And() | t.Or() | t.Not() | t.ForAll():
                return self.condition(term)
        return _CONSTANTS.get(term) or self.function(term)

    def array(self, term: Term) -> str:
        match term:
            case t.Slice(array, lo, hi):
                ends = ":".join(self.scripts((lo, hi)))
                return self.enclosed(array, not isinstance(array, Symbol)) + script("_", ends)
            case t.Put(array, places, items):
                pairs = zip(places.args, items.args, strict=True)
                changes = (rf"{self.tex(t.At(array, x))} \to {self.tex(y)}" for x, y in pairs)
                return self.tex(array) + self.fence(", ".join(changes), "[", "]")
            case t.First(body, index, lo, hi):
                found = self.conjunction(t.all_of(t.between(lo, index, hi), body), ", ")
                members = self.fence(f"{self.tex(index)} : {found}", r"\{", r"\}")
                return r"\operatorname{first}" + members
            case t.OverStates(body, variables):
                states = self.flat.tex(variables) + r" \in " + self.unused("S", r"\Omega")
                return rf"\sum_{{{states}}} {self.enclosed(body, is_loose(body))}"
        if (whole := self.model and Vectors(self.model).whole(term)) is not None:
            return self.tex(whole)
        index, lo, hi = self.scripts(term.args[1:])
        return self.fence(self.tex(term.body)) + script("_", f"{index}={lo}") + script("^", hi)

    def stream(self, flow: Flow) -> str:
        shown = [self.place(Symbol("⋯") if x == ANY else x) for x in flow.indices.args]
        return rf"\text{{{self.event(flow.label.name)}}}" + script("_", join_indices(shown))

    def name(self, symbol: Symbol, indices: t.Vector) -> str:
        spelling = self.spellings.get(symbol.name) or spell(symbol.name)
        if symbol == _UNIT and indices in self.units:
            return replace(spelling, subscripts=self.units[indices]).tex()
        if self.has_classes and symbol.name not in self.families:
            return spelling.tex([*map(self.place, indices.args)])  # as in λ[cpu, web]
        return spelling.tex(self.scripts(indices.args))

    def place(self, term: Term) -> str:
        return (isinstance(term, Symbol) and self.places.get(term.name)) or self.scripts([term])[0]

    def lettered(self, term: t.Binder) -> Term:
        """With a letter for an index that the kernel made up."""
        taken = {x.name for x in _parts(term) if isinstance(x, Symbol)}
        taken |= {x.stem for x in self.spellings.values()}
        letters = (x + "'" * primes for primes in count() for x in "kljimrs")
        index = t.integer(next(x for x in letters if x not in taken))
        return type(term)(substitute(term.body, {term.index: index}), index, term.lo, term.hi)

    def event(self, label: str) -> str:
        """A network's transitions are labelled by their nodes, and are said in words."""
        for words, node in (("service", label), ("arrival", label.removeprefix("arrive_"))):
            if node in self.places:
                return f"{words} at ${self.places[node]}$"
        return escape(re.sub(r"(?<=[a-z]{3})(?=\d+$)", " ", label.replace("_", " ")))

    def scripts(self, terms: Iterable[Term]) -> list[str]:
        return [re.sub(r" ([-+]) ", r"\1", self.flat.tex(term)) for term in terms]

    def function(self, term: Term) -> str:
        match term:
            case Indicator(condition):
                inside = replace(self, inline=True, in_indicator=True)
                return r"\mathbf{1}" + self.fence(
                    inside.conjunction(without_choices(condition), ", ")
                )
            case Mean():
                return r"\mathbb{E}" + self.fence(self.tex(term.args[0]), "[", "]")
            case Prob(condition):
                return r"\mathbb{P}" + self.fence(self.tex(condition))
            case Flow():
                return r"\operatorname{flow}" + self.fence(self.stream(term))
            case _ if type(term) in QUESTIONS | TIMES:
                return question(self, term)
            case t.Factorial(argument):
                return self.atom(argument) + "!"
            case t.Abs(argument) | t.Len(argument):
                return self.fence(self.tex(argument), r"\lvert ", r"\rvert")
            case t.Floor(argument):
                return self.fence(self.tex(argument), r"\lfloor ", r"\rfloor")
            case t.Mod(left, right):
                return rf"{self.atom(left)} \bmod {self.atom(right)}"
            case t.Binomial(left, right):
                if tex := self.fitting(
                    rf"\binom{{{self.flat.tex(left)}}}{{{self.flat.tex(right)}}}"
                ):
                    return tex
            case t.Exp(argument) if self.e_is_free:
                if width(exponent := self.scripts([argument])[0]) < self.widest / 3:
                    return "e" + script("^", exponent)
        name = "arctan" if isinstance(term, t.Atan) else type(term).__name__.lower()
        known = isinstance(term, t.Min | t.Max | t.Exp | t.Log)
        return ("\\" + name if known else rf"\operatorname{{{name}}}") + self.listed(term.args)

    def power(self, term: t.Pow) -> str:
        if term.base == t.Exp(ONE):
            return self.tex(t.Exp(term.exponent))
        if term.exponent == Rational(1, 2) and (root := self.fitting(self.tex(term.base))):
            return rf"\sqrt{{{root}}}"
        base, exponent = self.atom(term.base), self.scripts([term.exponent])[0]
        if not self.fitting(exponent):
            return self.function(term)
        if re.search(r"('|\^\{\([^()]*\)\})(_.*)?$", base):
            base = self.fence(base)
        return base + script("^", exponent)

    def sum(self, terms: Iterable[Term]) -> str:
        # A number after a Σ could be taken for part of its summand.
        first, *rest = (
            self.enclosed(x, isinstance(x, t.Mod) or (isinstance(x, t.Sum) and after.is_Number))
            for x, after in pairwise((*terms, TRUE))
        )
        return first + "".join(f" - {x[1:]}" if x[0] == "-" else f" + {x}" for x in rest)

    def product(self, term: Term) -> str:
        negative, factors = arranged(term)
        groups = fractions(factors, self.inline)
        last = len(groups) - 1
        parts = [self.fraction(*group, i == last, last == 0) for i, group in enumerate(groups)]
        if len(factors) == 1 and not negative and is_loose(factors[0]):
            return self.fence(self.tex(factors[0]))
        return "-" * negative + _juxtapose(parts)

    def fraction(self, above: list[Term], below: list[Term], last: bool, alone: bool) -> str:
        if not below:
            return self.factors(above, last)
        if [x.is_Integer for x in (*above, *below)] == [False, True, True]:
            above = above[::-1]  # 3μ/10, as a rate times a probability is usually written
        if not self.inline and len(above) == 1 and has_fractions(above[0]):
            return _juxtapose([self.fraction([], below, False, False), self.factors(above, last)])
        if not self.inline:
            top, bottom = (self.flat.unbracketed(side) for side in (above, below))
            small = re.fullmatch(r"\d{1,6}/\d{1,6}", f"{top}/{bottom}")
            if tex := self.fitting(rf"\{'t' if small else ''}frac{{{top}}}{{{bottom}}}"):
                return tex
        bottom = self.unbracketed(below)
        tight = len(below) == 1 and (is_atom(below[0]) or isinstance(below[0], _TIGHT))
        tight = tight and divisor(below[0]) is None
        top = self.factors(above, last=False)
        bottom = bottom if tight else self.fence(bottom)
        tex = f"{top} / {bottom}" if width(top + bottom) > self.widest / 2 else f"{top}/{bottom}"
        return tex if last or alone else self.fence(tex)

    def unbracketed(self, factors: Sequence[Term]) -> str:
        return self.tex(factors[0]) if len(factors) == 1 else self.factors(factors, last=True)

    def factors(self, factors: Sequence[Term], last: bool) -> str:
        """A Σ or Π reaches to the end of its product, so anywhere else it needs brackets."""
        closed = len(factors) - last
        return _juxtapose(
            self.enclosed(x, is_loose(x) or (i < closed and reaches_on(x)))
            for i, x in enumerate(factors or [ONE])
        )

    def big_operator(self, term: t.Binder) -> str:
        body, (index, lo, hi) = term.body, self.scripts((term.index, term.lo, term.hi))
        limits = script("_", f"{index}={lo}") + script("^", hi)
        if isinstance(term, t.Sum) and (found := skipped_term(term)):
            skipped, body = found
            unequal = rf"{index} \ne {self.scripts([skipped])[0]}"
            # Only the indices of the model's own families go without saying.
            limits = rf"_{{\substack{{{index}={lo} \\ {unequal}}}}}" + script("^", hi)
            if self.is_usual(term.lo, term.hi):
                limits = f"_{{{unequal}}}"
        inner = self.tex(body)
        inner = self.fence(inner) if is_loose(body) or inner[0] == "-" else inner
        return rf"\{type(term).__name__.lower()}{limits} {inner}"

    def condition(self, term: Term) -> str:
        match term:
            case t.Or():
                parts = (self.enclosed(x, is_compound(x)) for x in t.operands(t.Or, term))
                return r" \text{ or } ".join(parts)
            case t.Not() if found := as_any(term):
                return rf"{self.tex(found[0])} \text{{ for some }} {self.flat.ranges(found[1])}"
            case t.Not(inner):
                return r"\text{not }" + self.fence(self.tex(inner))
            case t.ForAll():
                body, ranges = t.unbind(t.ForAll, term)
                return rf"{self.tex(body)} \text{{ for }} {self.flat.ranges(ranges)}"
        return self.conjunction(term, r" \text{ and } ")

    def conjunction(self, term: Term, joint: str) -> str:
        chains, parts = runs(t.operands(t.And, term) or [term]), []
        for chain in chains:
            if isinstance(chain[0], t.Compare):
                links = (f" {RELATIONS[type(x)]} {self.side(x.right)}" for x in chain)
                parts.append(self.side(chain[0].left) + "".join(links))
            else:
                parts.append(self.enclosed(chain[0], len(chains) > 1 and is_compound(chain[0])))
        return joint.join(filter(None, (", ".join(parts[:-1]), parts[-1])))

    def side(self, term: Term) -> str:
        return self.enclosed(term, isinstance(term, t.Compare | t.And | t.Or))

    def ranges(self, ranges: Iterable[Range]) -> str:
        return r", \quad ".join(
            self.range(", ".join(self.tex(r.index) for r in group), lo, hi)
            for (lo, hi), group in groupby(ranges, lambda r: (r.lo, r.hi))
        )

    def range(self, indices: str, lo: Term, hi: Term) -> str:
        if lo is MINUS_INFINITY:
            return (
                rf"\text{{all }} {indices}" if hi is INFINITY else rf"{indices} \le {self.tex(hi)}"
            )
        if hi is INFINITY:
            return rf"{indices} \ge {self.tex(lo)}"
        if lo.is_Integer and hi.is_Integer and 0 <= hi.p - lo.p <= 2:
            return f"{indices} = {', '.join(str(k) for k in range(lo.p, hi.p + 1))}"
        return rf"{indices} = {self.tex(lo)}, \dots, {self.tex(hi)}"

    def listed(self, terms: Iterable[Term]) -> str:
        return self.fence(", ".join(map(self.tex, terms)))

    def atom(self, term: Term) -> str:
        return self.enclosed(term, not is_atom(term))

    def enclosed(self, term: Term, needed: bool) -> str:
        return self.fence(self.tex(term)) if needed else self.tex(term)

    def fence(self, tex: str, left: str = "(", right: str = ")") -> str:
        """Brackets as tall as what is inside."""
        tall = re.search(r"\\(frac|binom|sum|prod)(?![a-z])", tex)
        size = "bigg" if tall and not self.inline else "big" if tall or r"\tfrac" in tex else ""
        gap = " " if left == "(" and size == "bigg" else ""
        opening, closing = (rf"\{size}l", rf"\{size}r") if size else ("", "")
        return f"{opening}{left}{gap}{tex}{gap}{closing}{right}"


_TIGHT = t.Pow | t.Factorial | t.Exp | t.Log


def _environment(name: str, rows: Iterable[str]) -> str:
    return f"\\begin{{{name}}}\n  " + " \\\\\n  ".join(rows) + f"\n\\end{{{name}}}"


def _digits(value: int) -> str:
    """A very long integer may break after every tenth digit."""
    digits = f"{Decimal(value):f}"  # str() refuses long integers
    return digits if len(digits) <= 50 else r" \allowbreak ".join(re.findall(r"-?\d{1,10}", digits))


def _juxtapose(factors: Iterable[str]) -> str:
    """Letters stand side by side, larger factors a thin space apart, numbers after a dot."""

    def joined() -> Iterator[str]:
        previous = ""
        for factor in factors:
            is_number = re.match(r"\d|\\t?frac\{\d+\}\{\d+\}", factor)
            looks_digit = previous.isdigit() and factor.startswith(r"\mathbf{1}")
            if previous and (is_number or looks_digit):
                yield r" \cdot "
            elif previous:
                large = r"[()!]|\\(mathrm|text|frac|[lr]vert)"
                spaced = re.search(large, previous + factor) and not re.match(
                    r"\\(sum|prod)", factor
                )
                yield r"\," if spaced else " "
            yield (previous := factor)

    return "".join(joined())
