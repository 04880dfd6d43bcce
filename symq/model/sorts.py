"""Check that a term makes sense: numbers, conditions and arrays each stand where they can."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.syntax import free, is_integer, kinds, plain, substitute
from symq.kernel.terms import Range, Term
from symq.model import measures as ms
from symq.model.limits import constant
from symq.model.model import Parameter, Variable
from symq.model.spelling import span_text, text
from symq.model.vectors import Counts
from symq.model.wording import choose, counted

NUMBER, CONDITION, LIST = "a number", "a condition", "a list"

# The sort of an array is the state variable that it is a value of.
Sort = str | Variable
# The variable of a vector that is given by a formula.
_BUILT = t.integer("vector")


class TermError(Exception):
    """What is wrong with a term. `terms` starts with it, and goes on with those around it."""

    def __init__(self, term: Term, problem: str, hint: str) -> None:
        super().__init__(problem)
        self.terms, self.problem, self.hint = [term], problem, hint


def any_misplaced(index: Symbol) -> TermError:
    problem = f"`for any {index}` can only stand in an assumption or a lemma"
    return TermError(index, problem, f"give it a range, as in `for {index} in 1..J`")


def quoted(term: Term) -> str:
    spelling = text(term)
    return f"`{spelling}`" if len(spelling) <= 60 else f"`{spelling[:56]} ...`"


@dataclass(frozen=True)
class Sorts:
    """The names of a model, and the indices that are bound at some point in it."""

    parameters: Mapping[Symbol, Parameter]
    variables: Mapping[Symbol, Variable]
    bound: frozenset[Symbol] = frozenset()
    # The least and greatest value of each index that is known to take all the values between.
    spans: Mapping[Symbol, tuple[Fraction, Fraction]] = field(default_factory=dict)
    # False inside an empty range.
    reached: bool = True

    def within(self, ranges: Sequence[Range]) -> Sorts:
        inner = self
        for index, lo, hi in ranges:
            inner.span(lo, hi)
            # A range that depends on an index may be empty for some of its values.
            spans = {k: v for k, v in inner.spans.items() if k not in {index, *free(lo), *free(hi)}}
            first, last, reached = constant(lo), constant(hi), inner.reached
            if first is not None and last is not None:
                spans[index], reached = (first, last), reached and first <= last
            inner = replace(inner, bound=inner.bound | {index}, spans=spans, reached=reached)
        return inner

    def guarded(self) -> Sorts:
        """Under a condition, an index need not take all its values."""
        return replace(self, spans={})

    def span(self, lo: Term, hi: Term) -> None:
        for end, infinity in ((lo, t.MINUS_INFINITY), (hi, t.INFINITY)):
            if end is not infinity:
                self.integer(end, "the end of a range")

    def expect(self, sort: Sort, *terms: Term) -> None:
        for term in terms:
            if not _fits(found := self.sort(term), sort):
                wanted = f"a new value for `{sort.symbol}`" if isinstance(sort, Variable) else sort
                problem = f"{quoted(term)} is {_describe(found)}, but {wanted} is needed"
                raise TermError(term, problem, _advice(term, found, sort))

    def integer(self, term: Term, role: str) -> None:
        self.expect(NUMBER, term)
        if not whole(term):
            hint = "declare an integer as in `param c in 1..`, or round with floor(...)"
            raise TermError(
                term, f"{role} must be an integer, and {quoted(term)} need not be", hint
            )

    def sort(self, term: Term) -> Sort:
        try:
            return self._sort(term)
        except TermError as error:
            error.terms.append(term)
            raise

    def _sort(self, term: Term) -> Sort:
        match term:
            case Symbol():
                return self._symbol(term)
            case t.Named(_, body):
                return self.sort(body)
            case t.Ref():
                self._member(term)
            case t.At():
                return self._element(term)
            case t.Vector():
                if not term.args:
                    raise TermError(term, "only a sequence can start as `[]`", "start x = []")
                _shape(term)
                self.expect(self.sort(term.args[0]), *term.args[1:])
                return LIST
            case t.If(condition, then, otherwise):
                self.expect(CONDITION, condition)
                self.guarded().expect(sort := self.guarded().sort(then), otherwise)
                return sort
            case t.Binder() if not (term.index.is_integer or isinstance(term, t.ForAll)):
                raise any_misplaced(term.index)
            case Counts(sequence):
                self._array(sequence, sequence=True)
            case t.First() | t.Components():
                return self._finite(term)
            case t.Binder(body, index, lo, hi):
                sort = CONDITION if isinstance(term, t.ForAll) else NUMBER
                self.within([Range(index, lo, hi)]).expect(sort, body)
                return sort
            case t.And() | t.Or() | t.Not():
                self.guarded().expect(CONDITION, *term.args)
                return CONDITION
            case t.Compare() if t.INFINITY in term.args and ms.TIMES & kinds(term):
                self.expect(NUMBER, *(x for x in term.args if x is not t.INFINITY))
                return CONDITION
            case t.Compare(left, right):
                self.expect(NUMBER, left, right)
                self.check_value(left, right)
                self.check_value(right, left)
                return CONDITION
            case t.Shift(array, steps) if self._is_anything(array):
                for step in steps.args:
                    for part in (step.amount, *step.indices.args):
                        self.integer(part, "a multiple or an index of a unit vector")
            case t.Shift(array, steps):
                vector = self._array(array, sequence=False)
                for step in steps.args:
                    self.integer(step.amount, "a multiple of a unit vector")
                    self._indices(step, vector.symbol, step.indices.args, vector.ranges)
                return vector
            case t.Step():
                problem = "a unit vector can only be added to a state vector"
                raise TermError(term, problem, "n + e[i]")
            case t.Len() | t.Insert() | t.Remove() | t.Replace() | t.Slice():
                sequence = self._array(term.args[0], sequence=True)
                for part in term.args[1:]:
                    self.integer(part, "a position or an item")
                return NUMBER if isinstance(term, t.Len) else sequence
            case t.Put(array, places, items):
                for place, item in zip(places.args, items.args, strict=True):
                    self.expect(self.sort(t.At(array, place)), item)
                return self.sort(array)
            case t.Node():
                for sort, part in _parts(term):
                    self.expect(sort, part)
            case t.INFINITY | t.MINUS_INFINITY:
                problem = "infinity can only be the end of a range, or be compared with a time"
                raise TermError(term, problem, "0.., or prob(hit(n = 0) < inf)")
            case t.TRUE | t.FALSE:
                return CONDITION
            case _ if not term.is_Rational:
                raise TermError(term, f"{quoted(term)} is not an exact, finite number", "3/10")
        return NUMBER

    def _finite(self, term: t.First | t.Components) -> Sort:
        limits = Range(*term.args[1:])
        for end in limits[1:]:
            if end in (t.INFINITY, t.MINUS_INFINITY):
                raise TermError(term, f"{quoted(term)} needs a finite range", "for i in 1..J")
        if isinstance(term, t.First):
            self.within([limits]).guarded().expect(CONDITION, term.body)
            return NUMBER
        self.within([limits]).expect(NUMBER, term.body)
        return Variable(_BUILT, t.MINUS_INFINITY, t.INFINITY, (limits,))

    def _is_anything(self, term: Term) -> bool:
        """The v of `for any v` may be a number or a vector."""
        while isinstance(term, t.Shift):
            term = term.array
        return term in self.bound and not term.is_integer

    def _symbol(self, symbol: Symbol) -> Sort:
        if symbol in self.bound:
            return NUMBER
        if variable := self.variables.get(symbol):
            return variable if variable.ranges or variable.sequence else NUMBER
        if symbol not in self.parameters:
            raise self._undeclared(symbol)
        if (head := self.parameters[symbol].head) != symbol:
            raise TermError(symbol, f"`{symbol}` is a family, not one number", text(head))
        return NUMBER

    def _undeclared(self, symbol: Symbol) -> TermError:
        names = [x.name for x in (*self.parameters, *self.variables, *self.bound)]
        hint = choose(symbol.name, [x for x in names if x != symbol.name], "names")
        return TermError(symbol, f"`{symbol}` is not declared here", hint)

    def _member(self, member: t.Ref) -> None:
        if (parameter := self.parameters.get(member.name)) is None:
            raise self._undeclared(member.name)
        head = parameter.head
        if head.args and (wanted := len(head.indices.args)) != (given := len(member.indices.args)):
            problem = f"`{member.name}` takes {counted(wanted, 'index')}, not {given}"
            raise TermError(member, problem, f"it was declared as {text(head)}")
        if [len(x.args) for x in head.args[1:]] != [len(x.args) for x in member.args[1:]]:
            problem = f"{quoted(member)} has the wrong number of indices or arguments"
            raise TermError(member, problem, f"it was declared as {text(head)}")
        by_index = {r.index: r for r in parameter.ranges}
        ranges = [by_index[x] for x in (*head.indices.args, *head.arguments.args)]
        self._indices(member, member.name, (*member.indices.args, *member.arguments.args), ranges)

    def _element(self, element: t.At) -> Sort:
        array, indices = element.array, element.indices.args
        if self._is_anything(array):
            for index in indices:
                self.integer(index, "an index")
            return NUMBER
        sort, position = self.sort(array), t.integer("")
        if isinstance(sort, Variable):
            ranges = sort.ranges or (Range(position, t.ONE, t.INFINITY),)
        elif sort == LIST:
            ranges = tuple(Range(position, t.ONE, t.number(size)) for size in _shape(array))
            self.expect(NUMBER, _first(array))
        else:
            hint = "use round brackets for grouping; declare a family as in `param mu[i] ...`"
            raise TermError(element, f"{quoted(array)} is {sort}, and has no indices", hint)
        self._indices(element, array, indices, ranges)
        is_member = isinstance(sort, Variable) and sort.sequence and sort.ranges
        return replace(sort, ranges=()) if isinstance(sort, Variable) and is_member else NUMBER

    def _indices(
        self, use: Term, owner: Term, indices: Sequence[Term], ranges: Sequence[Range]
    ) -> None:
        if len(indices) != len(ranges):
            problem = f"{quoted(owner)} takes {counted(len(ranges), 'index')}, not {len(indices)}"
            raise TermError(use, problem, "give one index for each range of the declaration")
        given = {r.index: x for r, x in zip(ranges, indices, strict=True)}
        for index, (letter, lo, hi) in zip(indices, ranges, strict=True):
            if not letter.is_integer:
                if self.sort(index) in (CONDITION, LIST):
                    self.expect(NUMBER, index)
                continue
            self.integer(index, "an index")
            lo, hi = substitute(lo, given), substitute(hi, given)
            first, last = constant(lo), constant(hi)
            for x in self._values(index):
                if (first is not None and x < first) or (last is not None and x > last):
                    problem = f"{quoted(owner)} has no index {x}: its range is {span_text(lo, hi)}"
                    raise TermError(use, problem, "change the index, or widen the range")

    def _values(self, index: Term) -> list[Fraction]:
        """Some values that `index` certainly takes."""
        ends = [{s: t.number(span[k]) for s, span in self.spans.items()} for k in (0, 1)]
        values = [constant(substitute(index, end)) for end in ends] if self.reached else []
        return [x for x in values if x is not None]

    def _array(self, term: Term, sequence: bool) -> Variable:
        sort = self.sort(term)
        if isinstance(sort, Variable) and sort.sequence == sequence != bool(sort.ranges):
            return sort
        wanted = "a sequence" if sequence else "a state vector"
        hint = "state x in sequences of 1..K" if sequence else "state n[i] in 0.. for i in 1..J"
        raise TermError(term, f"{quoted(term)} is {_describe(sort)}, but {wanted} is needed", hint)

    def check_value(self, holder: Term, value: Term) -> None:
        """A variable with named values goes with those names, not with numbers or other names."""
        variable = self.variables.get(holder.array if isinstance(holder, t.At) else holder)
        if variable is None or holder in self.bound or not variable.names:
            return
        if isinstance(value, t.If):
            self.check_value(holder, value.then)
            self.check_value(holder, value.otherwise)
        elif isinstance(value, t.Named) and isinstance(value.head, Symbol):
            name = value.head.name
            if name not in variable.names and any(name in v.names for v in self.variables.values()):
                hint = choose(name, variable.names, "values")
                raise TermError(value, f"`{name}` is not a value of `{variable.symbol}`", hint)


def _fits(found: Sort, wanted: Sort) -> bool:
    """A vector that is given by a formula may stand for another with the same indices."""
    if isinstance(found, str) or isinstance(wanted, str) or found.sequence or wanted.sequence:
        return found == wanted
    is_built = _BUILT in (found.symbol, wanted.symbol)
    return (
        [x[1:] for x in found.ranges] == [x[1:] for x in wanted.ranges]
        if is_built
        else found == wanted
    )


def _parts(term: Term) -> list[tuple[str, Term]]:
    """The arguments of a function or a measure, each with the sort that it needs."""
    match term:
        case ms.Flow() | ms.Visit():
            return []
        case ms.Prob() | ms.Hit() | ms.Return() | ms.Count():
            return [(CONDITION, term.condition)]
        case ms.Total(reward, condition):
            return [(NUMBER, reward), (CONDITION, condition)]
        case ms.Query(_, argument, given):
            return [(CONDITION if term.kind == "prob" else NUMBER, argument), (CONDITION, given)]
        case ms.Search(_, body):
            return [(CONDITION if term.kind in ms.THRESHOLDS else NUMBER, body)]
    return [(NUMBER, x) for x in term.args]


def whole(term: Term) -> bool:
    """Whether `term` is an integer by its form, or by its value."""
    value = constant(term)
    return is_integer(term) if value is None else value.denominator == 1


def _first(term: Term) -> Term:
    return _first(items.args[0]) if isinstance(items := plain(term), t.Vector) else term


def _shape(term: Term) -> tuple[int, ...]:
    if not isinstance(items := plain(term), t.Vector):
        return ()
    shapes = set(map(_shape, items.args))
    if len(shapes) != 1:
        raise TermError(term, "the rows of this list differ in length", "fill the gaps with 0")
    return (len(items.args), *shapes.pop())


def _describe(sort: Sort) -> str:
    if isinstance(sort, str):
        return sort
    if sort.sequence:
        return "a family of sequences" if sort.ranges else "a sequence"
    if sort.symbol == _BUILT:
        return f"a vector with the indices {span_text(*sort.ranges[0][1:])}"
    return "a vector"


def _advice(term: Term, found: Sort, wanted: Sort) -> str:
    if isinstance(wanted, Variable):
        x = wanted.symbol
        return (
            f"insert({x}, i, k), remove({x}, i) or replace({x}, i, k)"
            if wanted.sequence
            else f"{x} + e[i]"
        )
    if wanted == CONDITION:
        return "compare it with something, as in `n > 0`"
    if found == CONDITION:
        return "write `1 if ... else 0` for an indicator"
    if isinstance(term, t.Vector) and len(term.args) == 1:
        return "group with round brackets; square ones make a list"
    return "pick one entry, as in n[i]; a state vector changes by unit vectors, as in n + e[i]"
