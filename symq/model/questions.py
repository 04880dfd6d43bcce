"""The checks on a start, and on a question with clauses or times: that it has a meaning."""

from __future__ import annotations

from collections.abc import Iterator

from symq.kernel import terms as t
from symq.kernel.syntax import free, kinds, plain, subterms
from symq.kernel.terms import Term
from symq.model import measures as ms
from symq.model.limits import constant
from symq.model.model import Model, Variable
from symq.model.sorts import CONDITION, NUMBER, Sorts, TermError, quoted
from symq.model.spelling import span_text, text
from symq.model.wording import choose, listed


def example_start(model: Model) -> str:
    def first(x: Variable) -> str:
        if x.sequence:
            return "[]"
        return x.names[0] if x.names else text(t.ZERO if x.lo is t.MINUS_INFINITY else x.lo)

    heads = (x.symbol.name + "[i]" * bool(x.ranges) for x in model.variables)
    pairs = ", ".join(f"{a} = {first(x)}" for a, x in zip(heads, model.variables, strict=True))
    spans = [span_text(*x.ranges[0][1:]) for x in model.variables if x.ranges]
    return pairs + (f" for i in {spans[0]}" if spans else "")


def check_start(model: Model, sorts: Sorts, condition: Term) -> None:
    """Each variable gets one value. That these make a state is shown where the start is used."""
    hint = f"write `{example_start(model)}`"
    if model.multiclass:
        raise TermError(condition, "a network with classes has no start", "write out its chain")
    targets: list[Term] = []
    for part in t.operands(t.And, condition):
        equation, ranges = t.unbind(t.ForAll, part)
        target = plain(equation.left) if isinstance(equation, t.Eq) else None
        root = target.array if isinstance(target, t.At) else target
        if (variable := sorts.variables.get(root)) is None:
            raise TermError(equation, f"{quoted(part)} gives no state variable a value", hint)
        if not free(equation.right).isdisjoint(sorts.variables):
            raise TermError(equation.right, "a start cannot depend on the state", hint)
        if target in targets and not ranges:
            raise TermError(equation, f"{quoted(target)} gets two values", "keep one")
        targets += [target, root]
        _check_value(sorts.within(ranges), variable, equation)
    if missing := [x.name for x in sorts.variables if x not in targets]:
        raise TermError(condition, f"the start gives no value to {listed(missing)}", hint)


def _check_value(sorts: Sorts, variable: Variable, equation: t.Eq) -> None:
    values = (equation.right,)
    if variable.sequence:
        if not isinstance(items := plain(equation.right), t.Vector):
            raise TermError(items, "a sequence starts as a list", "write [] or [1, 2]")
        values = items.args
    else:
        sorts.expect(CONDITION, equation)
    lo, hi = constant(variable.lo), constant(variable.hi)
    for value in values:
        sorts.integer(value, f"the start of `{variable.symbol}`")
        x = constant(value)
        if x is not None and ((lo is not None and x < lo) or (hi is not None and x > hi)):
            problem = f"`{variable.symbol}` cannot start at {x}"
            raise TermError(value, problem, f"its range is {span_text(variable.lo, variable.hi)}")


def check_query(model: Model, sorts: Sorts, query: ms.Query) -> None:
    asked = t.Vector(query.argument, query.given)
    for part in subterms(t.Vector(asked, query.time, query.start)):
        if type(part) in ms.MEASURES - {ms.Flow} or (part is asked and _has_flow(asked)):
            problem = f"{quoted(query)} has a measure inside it"
            raise TermError(part, problem, "combine measures outside, as in mean(n^2) - mean(n)^2")
    times = [x for x in subterms(asked) if type(x) in ms.TIMES]
    for time in times:
        if not ms.TIMES.isdisjoint(kinds(t.Vector(*time.args))):
            problem = f"{quoted(time)} has another time inside it"
            raise TermError(time, problem, "write a condition on the state, as in hit(n = 0)")
        if isinstance(time, ms.Visit):
            _check_visit(model, time)
    has_passage = any(type(x) in ms.PASSAGES for x in times)
    _check_clauses(query, has_passage, any(type(x) in ms.VISITS for x in times))
    for symbol in (x for x in _outside_times(asked) if times and x in sorts.variables):
        problem = f"beside {quoted(times[0])}, `{symbol}` is the state at no particular time"
        raise TermError(symbol, problem, "use `from` for the start, or `total` for a reward")
    if query.time not in (ms.ABSENT, t.INFINITY):
        _check_time(model, sorts, query.time)
    if query.start != ms.ABSENT:
        check_start(model, sorts, query.start)
    elif (has_passage or query.time not in (ms.ABSENT, t.INFINITY)) and not model.starts:
        start = example_start(model)
        hint = f"add the line `start {start}`, or end the measure with `from {start}`"
        raise TermError(query, f"{quoted(query)} depends on where the chain starts", hint)


def _has_flow(term: Term) -> bool:
    return any(isinstance(x, ms.Flow) for x in _outside_times(term))


def _outside_times(term: Term) -> Iterator[Term]:
    if type(term := plain(term)) not in ms.TIMES:
        yield term
        hidden = term.index if isinstance(term, t.Binder) else None
        yield from (x for part in term.args for x in _outside_times(part) if x != hidden)


def _check_clauses(query: ms.Query, has_passage: bool, has_visit: bool) -> None:
    present = {
        "a time from the start": has_passage,
        "a customer's wait or stay": has_visit,
        "`at`": query.time != ms.ABSENT,
        "`seen by`": bool(query.seen.args),
    }
    if len(found := [name for name, is_there in present.items() if is_there]) > 1:
        problem = f"one measure cannot have both {found[0]} and {found[1]}"
        raise TermError(query, problem, "ask for each in a `find` line of its own")


def _check_time(model: Model, sorts: Sorts, time: Term) -> None:
    if not free(time).isdisjoint(sorts.variables) or not kinds(time).isdisjoint(
        ms.TIMES | ms.MEASURES
    ):
        raise TermError(time, "`at` takes a fixed time", "param t > 0")
    sorts.expect(NUMBER, time)
    if model.discrete:
        sorts.integer(time, "a number of steps")
    if (constant(time) or 0) < 0:
        raise TermError(time, f"the time {text(time)} is before the start", "time begins at 0")


def _check_visit(model: Model, visit: ms.Visit) -> None:
    (node, kind), network = visit.site, model.declared
    if network is None:
        problem = f"{quoted(visit)} depends on the order of service, which the model does not say"
        hint = f"describe the queue by `node {node}: fifo at mu` and `arrive {node} at lambda`"
        raise TermError(visit, problem, hint)
    if node not in (nodes := [x.name for x in network.nodes]):
        raise TermError(visit, f"`{node}` is not a node", choose(node, nodes, "nodes"))
    if kind and kind not in (classes := [*network.classes, *(x.name for x in network.paths)]):
        raise TermError(visit, f"`{kind}` is not a class", choose(kind, classes, "classes"))


def check_search(sorts: Sorts, search: ms.Search) -> None:
    symbol, names = search.parameter, [x.name for x in sorts.parameters]
    if symbol in sorts.bound or symbol not in sorts.parameters:
        problem = f"`{search.kind}` ranges over a parameter, and `{symbol}` is none"
        raise TermError(symbol, problem, choose(symbol.name, names, "parameters"))
