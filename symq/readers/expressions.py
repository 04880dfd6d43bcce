"""From the tree of an expression to a term, in the author's form and order."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from lark import Token, Tree
from sympy import Symbol

from symq.errors import ModelError
from symq.kernel import terms as t
from symq.kernel.terms import Range, Term
from symq.model.classes import count, site
from symq.model.limits import MAX_DEPTH, MAX_DIGITS, TOO_DEEP, check_size
from symq.model.measures import STATISTICS, Flow, flow
from symq.model.model import Events
from symq.model.spelling import FUNCTIONS, RELATIONS
from symq.model.vectors import Counts
from symq.model.vectors import count as occurrences
from symq.model.wording import counted
from symq.readers.grammar import Syntax
from symq.readers.names import INFINITIES, Names
from symq.readers.questions import PATTERNS, read_question

_BINDERS = {"sum": (t.Sum, t.ZERO), "prod": (t.Prod, t.ONE), "all": (t.ForAll, t.TRUE)}
_BINDERS |= {"any": (t.ForAll, t.FALSE), "vector": (t.Components, t.ZERO)}
_CALLS: dict[str, tuple[Callable[..., Term], int]] = {
    **{name: (node, len(getattr(node, "__match_args__", ()))) for node, name in FUNCTIONS.items()},
    "sqrt": (lambda x: t.Pow(x, t.number(Fraction(1, 2))), 1),
    "count": (occurrences, 2),
    "counts": (Counts, 1),
}


def relation(sign: str) -> type[t.Compare]:
    return next(node for node, spelling in RELATIONS.items() if spelling == sign)


def _product(*factors: Term) -> Term:
    """Unlike `mul`, keep what stands beside a zero: 0 / n is undefined at n = 0."""
    flat = [x for factor in factors for x in t.operands(t.Mul, factor) if x is not t.ONE]
    for position, step in enumerate(flat):
        if isinstance(step, t.Step):
            amount = _product(*flat[:position], step.amount, *flat[position + 1 :])
            return t.Step(amount, step.indices)
    return t.Mul(*flat) if len(flat) > 1 else t.mul(*flat)


def _negative(term: Term) -> Term:
    if isinstance(term, t.Step):
        return t.Step(_negative(term.amount), term.indices)
    first, *rest = t.operands(t.Mul, term)
    return _product(-first, *rest) if first.is_Number else _product(t.MINUS_ONE, term)


@dataclass(frozen=True)
class Expressions(Names):
    """Reads the expressions of one statement. Each rule of the grammar has a method."""

    def __call__(self, tree: Syntax) -> Term:
        try:
            term = getattr(self, f"_{tree.data}")(tree, *tree.children)
            check_size(term)
        except ModelError as error:
            raise error if error.place else self.error(tree, error.problem, error.hint) from None
        except RecursionError:
            raise self.error(tree, TOO_DEEP, "remove the brackets that are not needed") from None
        return self.note(term, tree)

    def each(self, tree: Syntax | None) -> tuple[Term, ...]:
        return tuple(map(self, tree.children)) if tree else ()

    # Ranges

    def bind(self, *symbols: Symbol) -> Expressions:
        return replace(self, bound={**self.bound, **{s.name: s for s in symbols}})

    def ranges(self, tree: Syntax) -> tuple[tuple[Range, ...], Expressions]:
        """The ranges of a `for`, and a reader that knows their indices."""
        found: list[Range] = []
        inner = self
        for part in tree.children:
            is_any = part.data == "anything"
            lo, hi = (t.MINUS_INFINITY, t.INFINITY) if is_any else inner.span(part.children[1])
            for name in part.children if is_any else part.children[0].children:
                index = Symbol(str(name)) if is_any else t.integer(str(name))
                if index.name in (r.index.name for r in found):
                    raise self.error(name, f"`{name}` has two ranges", "use another letter")
                if len(found) == MAX_DEPTH:
                    raise self.error(name, TOO_DEEP, "use fewer indices")
                found.append(Range(self.note(index, name), lo, hi))
                inner = inner.bind(index)
        return tuple(found), inner

    def span(self, tree: Syntax) -> tuple[Term, Term]:
        lo, hi = tree.children
        return self.end(lo) if lo else t.MINUS_INFINITY, self.end(hi) if hi else t.INFINITY

    def end(self, tree: Syntax) -> Term:
        """A term that may be infinite, such as an end of a range. Validation knows where."""
        signed = tree.data == "signed"
        name = tree.children[1] if signed else tree
        word = str(name.children[0]) if name.data == "name" else ""
        if word.lower() in INFINITIES and word not in self.scope:
            infinity = t.MINUS_INFINITY if signed and tree.children[0] == "-" else t.INFINITY
            return self.note(infinity, tree)
        return self(tree)

    # Labels

    def plain(self, head: Syntax) -> tuple[Token, Syntax | None]:
        """The name and indices of a head that cannot have arguments."""
        name, indices, arguments = head.children
        if arguments:
            problem = "indices go in square brackets"
            raise self.error(arguments, problem, f"{name}[{self.written(arguments)}]")
        return name, indices

    def label(self, head: Syntax) -> tuple[str, tuple[Term, ...]]:
        name, indices = self.plain(head)
        return str(name), self.each(indices)

    def events(self, label: Token, indices: Syntax | None) -> Events:
        self.note(Symbol(str(label)), label)
        parts = indices.children if indices else ()
        return Events(str(label), tuple(None if x.data == "every" else self(x) for x in parts))

    # Arithmetic

    def _number(self, tree: Syntax, digits: Token) -> Term:
        mantissa, _, exponent = digits.lower().removesuffix("%").partition("e")
        if len(exponent) > 9 or len(mantissa) + abs(int(exponent or 0)) > MAX_DIGITS:
            problem = f"this number has more than {MAX_DIGITS:,} digits"
            raise self.error(tree, problem, "use a parameter in its place")
        return t.number(Fraction(digits.removesuffix("%")) / (100 if "%" in digits else 1))

    def _group(self, tree: Syntax, parts: Syntax) -> Term:
        if len(parts.children) > 1:
            hint = "write a decimal with a point; declare a function as in `param f(m, n) > 0`"
            raise self.error(tree, "only a function takes a list in round brackets", hint)
        return self(parts.children[0])

    def _list(self, tree: Syntax, items: Syntax | None) -> Term:
        return t.Vector(*self.each(items))

    def _slice(self, tree: Syntax, *ends: Syntax) -> Term:
        raise self.error(tree, "only a sequence has a slice, as its last index", "x[1..i]")

    def _every(self, tree: Syntax) -> Term:
        raise self.error(tree, "`*` can only stand for an index of a label", "name the index")

    def _signed(self, tree: Syntax, sign: Token, operand: Syntax) -> Term:
        return _negative(self(operand)) if sign == "-" else self(operand)

    def _sum(self, tree: Syntax, first: Syntax, *rest: Any) -> Term:
        signed = zip(rest[::2], rest[1::2], strict=True)
        parts = [self(first), *(_negative(self(x)) if s == "-" else self(x) for s, x in signed)]
        steps = [x for x in parts if isinstance(x, t.Step)]
        if not steps:
            return t.add(*parts)
        others = [x for x in parts if not isinstance(x, t.Step)]
        if not others:
            problem = "unit vectors can only be added to one state vector"
            raise self.error(tree, problem, "n - e[i] + e[j]")
        if isinstance(vector := t.add(*others), t.Shift):
            return t.Shift(vector.array, t.Vector(*vector.steps.args, *steps))
        return t.Shift(vector, t.Vector(*steps))

    def _product(self, tree: Syntax, first: Syntax, *rest: Syntax | Token) -> Term:
        factors, sign, last_sign, last = [self(first)], "", "*", first
        for part in rest:
            if isinstance(part, Token):
                sign = part.lower()
                continue
            if not sign:
                self._check_adjacent(first, last_sign, last, part)
            factor = self(part)
            if sign == "mod":
                factors = [t.Mod(_product(*factors), factor)]
            elif sign != "/":
                factors.append(factor)
            elif factor.is_Integer and factor and len(factors) == 1 and factors[0].is_Integer:
                factors = [factors[0] / factor]
            elif factor is not t.ONE:
                factors.append(t.Pow(factor, t.MINUS_ONE))
            sign, last_sign, last = "", sign or "*", part
        return _product(*factors)

    def _check_adjacent(self, first: Syntax, sign: str, left: Syntax, right: Syntax) -> None:
        """Refuse a product without `*` that could be read in two ways."""
        a, b = self.written(left), self.written(right)
        if left.data == "name" and (inner := _only_name(right)) and _touch(left, right):
            self(right)
            hint = f"write `{a} * {inner}`, or declare a function, as in `param {a}({inner}) > 0`"
            raise self.error(left, f"`{a}{b}` can be read in two ways: `{a}` is no function", hint)
        if b[0] in "0123456789." or (left.data == "number" and b[0].isnumeric()):
            hint = f"write `{a} * {b}` or `{a} + {b}`, and a number without spaces"
            raise self.error(right, f"an operator is missing before `{b}`", hint)
        if sign != "*":
            self(right)
            before = self.passage.text[first.meta.start_pos : left.meta.start_pos]
            problem = f"`{before}{a} {b}` can be read in two ways"
            raise self.error(
                right, problem, f"write `{before}({a} * {b})` or `({before}{a}) * {b}`"
            )
        if left.data == "power" and _touch(left, right) and b[0].isalpha():
            if left.children[1].data not in ("number", "name"):
                return
            base, exponent = map(self.written, left.children)
            hint = f"write `{base}^({exponent} * {b})` or `{a} * {b}`"
            raise self.error(right, f"`{a}{b}` can be read in two ways", hint)

    def _power(self, tree: Syntax, base: Syntax, exponent: Syntax) -> Term:
        return t.Pow(self(base), self(exponent))

    def _factorial(self, tree: Syntax, operand: Syntax) -> Term:
        if operand.data == "factorial":
            raise self.error(tree, "`!!` can be read in two ways", "write (n!)!, or a product")
        if operand.data == "group" and self.written(operand)[0] != "(":
            raise self.error(tree, "a raised factorial can be read in two ways", "(n^2)! or n^(2!)")
        return t.Factorial(self(operand))

    # Conditions

    def _comparison(self, tree: Syntax, *parts: Syntax) -> Term:
        return t.all_of(*self.links(tree))

    def links(self, comparison: Syntax) -> list[Term]:
        """Each relation of a chain such as a = b <= c."""
        parts = comparison.children
        names = (str(x.children[0]) for x in parts[::2] if x.data == "name")
        subject = next(filter(None, map(self.scope.heads.get, names)), None)
        sides = [replace(self, subject=subject).end(x) for x in parts[::2]]
        links = zip(sides, parts[1::2], sides[1:], strict=False)
        return [relation(str(sign))(a, b) for a, sign, b in links]

    def _both(self, tree: Syntax, *parts: Syntax) -> Term:
        return t.all_of(*self.each(tree))

    def _either(self, tree: Syntax, *parts: Syntax) -> Term:
        return t.any_of(*self.each(tree))

    def _opposite(self, tree: Syntax, condition: Syntax) -> Term:
        return t.Not(self(condition))

    def _conditional(self, tree: Syntax, then: Syntax, condition: Syntax, other: Syntax) -> Term:
        return t.If(self(condition), self.end(then), self.end(other))

    # Names

    def _name(self, tree: Syntax, name: Token) -> Term:
        return self.reference(name, (), ())

    def _element(self, tree: Syntax, *parts: Syntax) -> Term:
        if (pair := _two_names(tree)) and site(*pair) in self.scope.heads:
            return count(*pair)
        if [x.data for x in parts[1].children] == ["slice"]:
            return t.Slice(self(parts[0]), *self.each(parts[1].children[0]))
        array, indices = self._indexed(tree)
        if array.data == "name":
            return self.reference(array.children[0], indices, ())
        return t.At(self(array), t.Vector(*indices))

    def _indexed(self, tree: Syntax) -> tuple[Syntax, tuple[Term, ...]]:
        """r[i][j] is r[i, j], and so is (r[i])[j]."""
        indices: tuple[Term, ...] = ()
        while tree.data == "element" and not (indices and _is_slice(tree)):
            tree, indices = tree.children[0], self.each(tree.children[1]) + indices
            while tree.data == "group" and len(tree.children[0].children) == 1:
                tree = tree.children[0].children[0]
        return tree, indices

    def _call(
        self, tree: Syntax, callee: Syntax, parts: Syntax, ranges: Syntax, only: Syntax | None
    ) -> Term:
        function, indices = self._indexed(callee)
        name = function.children[0]
        own = self.is_function(name)
        if not own and name.lower() in _BINDERS:
            return self._binder(tree, name.lower(), parts, ranges, only)
        if ranges.children or only:
            problem = f"`{name}` takes no `for`"
            raise self.error(
                name, problem, "only sum, prod, all, any and vector range over an index"
            )
        if own:
            return self.reference(name, indices, self.each(parts))
        if name.lower() == "flow":
            return t.add(*map(self.flow, parts.children))
        if name == "pi" and self.scope.guess:
            return self.scope.guess(self.each(parts))
        is_item_count = name.lower() == "count" and len(parts.children) == 2
        if name.lower() in (*STATISTICS, *PATTERNS, "wait", "stay") and not is_item_count:
            return read_question(self, name, parts)
        build, arity = _CALLS[name.lower()]
        given = len(parts.children)
        if given != arity if arity else given < 2:
            wanted = counted(arity, "argument") if arity else "2 or more arguments"
            hint = "separate arguments with commas, and write decimals with a point"
            raise self.error(name, f"`{name}` takes {wanted}, not {given}", hint)
        return build(*self.each(parts))

    def _question(self, tree: Syntax, callee: Syntax, *parts: Syntax) -> Term:
        return read_question(self, self._indexed(callee)[0].children[0], *parts)

    def _first(self, tree: Syntax, callee: Syntax, limits: Syntax, condition: Syntax) -> Term:
        ranges, inner = self.ranges(Tree("ranges", [limits]))
        if len(ranges) > 1:
            raise self.error(limits, "`first` has one index", "first(i in 1..n if x[i] = 1)")
        return t.First(inner(condition), *ranges[0])

    def _binder(
        self, tree: Syntax, name: str, parts: Syntax, ranges: Syntax, only: Syntax | None
    ) -> Term:
        if len(parts.children) > 1 or not ranges.children:
            problem = f"`{name}` takes one expression and a `for`"
            raise self.error(tree, problem, f"{name}(... for k in 1..n)")
        binder, unit = _BINDERS[name]
        limits, inner = self.ranges(ranges)
        body = inner(parts.children[0])
        if name == "any":
            return t.exists(t.all_of(inner(only), body) if only else body, limits)
        if name == "vector" and len(limits) > 1:
            raise self.error(ranges, "a vector has one index", "vector(2 * n[i] for i in 1..J)")
        if only:
            body = t.implies(inner(only), body) if name == "all" else t.If(inner(only), body, unit)
        return t.over(binder, body, limits)

    def flow(self, tree: Syntax, word: str = "flow") -> Flow:
        label, indices = tree.children if tree.data == "element" else (tree, None)
        if label.data != "name":
            raise self.error(tree, f"`{word}` takes the label of a transition", "flow(arrival)")
        self.note(found := flow(self.events(label.children[0], indices)), tree)
        return found


def _is_slice(element: Syntax) -> bool:
    return any(x.data == "slice" for x in element.children[1].children)


def _two_names(element: Syntax) -> tuple[str, str] | None:
    """The node and the class of cpu[web]."""
    parts = [element.children[0], *element.children[1].children]
    if [x.data for x in parts] != ["name", "name"]:
        return None
    return str(parts[0].children[0]), str(parts[1].children[0])


def _touch(left: Syntax, right: Syntax) -> bool:
    return bool(left.meta.end_pos == right.meta.start_pos)


def _only_name(tree: Syntax) -> str:
    """The n of (n)."""
    parts = tree.children[0].children if tree.data == "group" else []
    return str(parts[0].children[0]) if len(parts) == 1 and parts[0].data == "name" else ""
