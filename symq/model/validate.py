"""The checks on a model that need no prover, whether it was read or built in Python."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction

from sympy import Symbol

from symq.errors import ModelError, Place
from symq.kernel import terms as t
from symq.kernel.syntax import free, is_integer, kinds, subterms
from symq.kernel.terms import Range, Term
from symq.model import model as m
from symq.model.classes import check_classes, stream_name, streams, terms_of
from symq.model.limits import check_size, constant
from symq.model.measures import MEASURES, TIMES, Flow, Mean, Prob, Query, Search
from symq.model.naming import names_in
from symq.model.network import check_network
from symq.model.questions import check_query, check_search, check_start
from symq.model.sorts import CONDITION, NUMBER, Sorts, TermError, any_misplaced, quoted
from symq.model.spelling import span_text, text
from symq.model.totals import total
from symq.model.vectors import check_any
from symq.model.wording import choose, claim_hint, counted

# Where a term stands in the statement at a place, if that is known.
Locate = Callable[[Place | None, Term], Place | None]

_MEASURES = MEASURES | TIMES


def validate(model: m.Model, locate: Locate = lambda statement, term: None) -> None:
    """Raise a ModelError for the first statement that makes no sense."""
    check = _Checks(model)
    groups: list[tuple[Callable[..., None], Sequence[m.Located]]] = [
        (check.parameter, model.parameters),
        (check.unknown, model.unknowns),
        (check.variable, model.variables),
        (check.definition, model.definitions),
        (check.assumption, model.assumptions),
        (check.constraint, model.constraints),
        (check.transition, model.transitions + model.reversed),
        (check.guess, [x for x in (model.guess, model.ansatz) if x]),
        (check.truncation, [model.truncation] if model.truncation else []),
        (check.balance, model.balances),
        (check.customers, model.classes),
        (check.output, model.outputs),
        (check.start, model.starts),
        (check.measure, model.measures),
        (check.lemma, model.lemmas),
        (check.measure_guess, model.measure_guesses),
        (check.assertion, model.assertions),
    ]
    if model.network:
        check_network(model.network, model.assumptions)
    if model.multiclass:
        for line, term in terms_of(model.multiclass):
            with _located(line.place, locate):
                check.fixed(term, _own_count(line, term))
        check_classes(model.multiclass, model.assumptions)
    if not model.variables:
        raise ModelError("the model has no state variable", hint="state n in 0..")
    for method, statements in groups:
        for statement in statements:
            with _located(statement.place, locate):
                method(statement)
    if not (model.transitions or model.multiclass):
        raise ModelError("the model has no transition", hint="arrival: n -> n + 1 at lambda")
    if model.discrete:
        _check_steps(model.transitions)
    _check_chances(model.starts)
    check_any(model)
    for name, _ in model.meanings:
        check_meaning(model, name)


def check_meaning(model: m.Model, name: str, place: Place | None = None) -> None:
    names = names_in(model) | {x.label for x in model.transitions}
    if name not in (names := names | {x.name.name for x in model.unknowns}):
        raise ModelError(f"`{name}` is not declared", place, choose(name, sorted(names), "names"))
    if sum(other == name for other, _ in model.meanings) > 1:
        raise ModelError(f"`{name}` has two meanings", place, "keep one")


def _own_count(line: m.Located, term: Term) -> list[Range]:
    """A rate of service may depend on the number at its node."""
    if isinstance(line, m.Station | m.Service) and term is line.rate:
        node = line.name if isinstance(line, m.Station) else line.node
        return [Range(t.integer(node), t.ZERO, t.INFINITY)]
    return []


def _check_chances(starts: Sequence[m.Start]) -> None:
    if starts and (whole := total(*(x.probability for x in starts))) not in (None, 1):
        hint = "end each `start` line with its probability, as in `with 1/2`"
        raise ModelError(f"the starts have total probability {whole}", starts[-1].place, hint)


def _check_steps(transitions: Sequence[m.Transition]) -> None:
    """Probabilities that are plain numbers, out of one named state, cannot exceed 1."""
    totals: dict[Term, Fraction] = {}
    for x in transitions:
        if isinstance(x.guard, t.Eq) and all(constant(v) is not None for _, v in x.updates):
            totals[x.guard] = totals.get(x.guard, Fraction()) + (constant(x.rate) or 0)
            if totals[x.guard] > 1 and not x.ranges:
                problem = f"the probabilities of the steps from {quoted(x.guard)} exceed 1"
                raise ModelError(problem, x.place, "if they are rates, remove `time discrete`")


def _finite(value: Term) -> Term:
    """The value of a measure may be `inf`, outright or in some of its cases."""
    match value:
        case t.If(condition, then, otherwise):
            return t.If(condition, _finite(then), _finite(otherwise))
        case t.Named(head, body):
            return t.Named(head, _finite(body))
    return t.ZERO if value is t.INFINITY else value


def _random(time: Term) -> TermError:
    problem = f"{quoted(time)} is random, and can only stand inside a measure"
    return TermError(time, problem, f"find T = mean({text(time)})")


@contextmanager
def _located(statement: Place | None, locate: Locate) -> Iterator[None]:
    try:
        yield
    except TermError as error:
        places = (locate(statement, term) for term in error.terms)
        raise ModelError(error.problem, next(filter(None, places), statement), error.hint) from None


class _Checks:
    """One method for each kind of statement."""

    def __init__(self, model: m.Model) -> None:
        self.model = model
        self.sorts = Sorts(
            {p.name: p for p in model.parameters}, {v.symbol: v for v in model.variables}
        )
        # The names in a guess.
        self.guessing = replace(
            self.sorts, parameters={p.name: p for p in model.parameters + model.unknowns}
        )
        self.declared: set[str] = set()
        self.guessed: set[str] = set()

    def _declare(self, symbol: Symbol) -> None:
        if symbol.name in self.declared:
            raise TermError(symbol, f"`{symbol}` is declared twice", "rename one of them")
        self.declared.add(symbol.name)

    def _term(self, sorts: Sorts, sort: str | m.Variable, term: Term) -> None:
        check_size(term)
        for x in self.model.unknowns:
            if x.name in free(term) - sorts.bound and x.name not in sorts.parameters:
                problem = f"the unknown `{x.name}` can only stand in a guess"
                raise TermError(x.name, problem, "declare it with `param`")
        sorts.expect(sort, term)
        if not kinds(term).isdisjoint(_MEASURES):
            part = next(x for x in subterms(term) if type(x) in _MEASURES)
            if type(part) in TIMES:
                raise _random(part)
            problem = f"{quoted(part)} can only stand in a `find` line, outside other measures"
            raise TermError(part, problem, "find L = mean(n)")

    def _stateless(self, term: Term, role: str, hint: str, ranges: Sequence[Range] = ()) -> None:
        for symbol in sorted(free(t.over(t.ForAll, term, ranges)), key=str):
            if symbol in self.sorts.variables:
                error = TermError(symbol, f"{role} cannot depend on the state `{symbol}`", hint)
                error.terms.append(term)
                raise error

    def _indexed(self, ranges: Sequence[Range], takes_any: bool = False) -> Sorts:
        """The names in a statement with a `for`, whose indices stay free in its terms."""
        for index, _, _ in ranges:
            if not (index.is_integer or takes_any):
                raise any_misplaced(index)
            if index in self.sorts.variables or index in self.sorts.parameters:
                problem = f"the index `{index}` has the name of a parameter or state variable"
                raise TermError(index, problem, "use another letter")
        return self.sorts.within(ranges)

    def unknown(self, unknown: m.Parameter) -> None:
        self.parameter(unknown, self.guessing)
        if self.model.ansatz is None or unknown.name not in free(self.model.ansatz.term):
            problem = f"the unknown `{unknown.name}` is not in the guess"
            raise TermError(unknown.head, problem, f"guess pi ~ {unknown.name}^n")

    def parameter(self, parameter: m.Parameter, sorts: Sorts | None = None) -> None:
        self._declare(parameter.name)
        ranged = {r.index for r in parameter.ranges}
        for letter in (x for slot in parameter.head.args[1:] for x in slot.args):
            if letter.name == parameter.name.name:
                problem = f"`{letter}` stands both for the family and for its index"
                raise TermError(parameter.head, problem, "use another letter for the index")
            if letter not in ranged:
                hint = f"add `for {letter} in 1..J`"
                raise TermError(parameter.head, f"the index `{letter}` has no range", hint)
        for place, (index, lo, hi) in enumerate(parameter.ranges):
            if free(t.Vector(lo, hi)) & {r.index for r in parameter.ranges[place:]}:
                problem = f"the range of `{index}` mentions an index that has no value yet"
                raise TermError(index, problem, "use another letter for the index")
        self._term((sorts or self.sorts).within(parameter.ranges), CONDITION, parameter.condition)
        hint = "use `where` to restrict the state"
        self._stateless(parameter.condition, "a parameter", hint, parameter.ranges)

    def variable(self, variable: m.Variable) -> None:
        symbol, lo, hi = variable.symbol, variable.lo, variable.hi
        self._declare(symbol)
        self._indexed(variable.ranges).span(lo, hi)
        hint = "give the widest range here, and cut it down with `where`"
        self._stateless(t.Vector(lo, hi), "the range of a variable", hint, variable.ranges)
        for _, first, last in (Range(symbol, lo, hi), *variable.ranges):
            a, b = constant(first), constant(last)
            if a is not None and b is not None and a > b:
                problem = f"the range {span_text(first, last)} is empty"
                raise TermError(first, problem, "write the smaller end first")
        if any(r.lo is t.MINUS_INFINITY or r.hi is t.INFINITY for r in variable.ranges):
            problem = "a state vector has finitely many components"
            raise TermError(symbol, problem, "for i in 1..J, with `param J in 1..`")
        if variable.sequence and free(t.Vector(lo, hi)) & {r.index for r in variable.ranges}:
            problem = "the sequences of a family hold the same kinds of item"
            raise TermError(symbol, problem, hint)
        if len(set(variable.names)) < len(variable.names):
            raise TermError(symbol, f"two values of `{symbol}` have one name", "list each once")

    def definition(self, definition: m.Definition) -> None:
        """One with arguments is checked where it is used, since they can be of any sort."""
        head = definition.head
        if isinstance(head, Symbol):
            self.guessing.sort(definition.body)
        elif not head.arguments.args:
            everything = [Range(i, t.MINUS_INFINITY, t.INFINITY) for i in head.indices.args]
            self.guessing.within(everything).sort(definition.body)

    def assumption(self, assumption: m.Condition) -> None:
        self.constraint(assumption)
        self._stateless(assumption.condition, "an assumption", "use `where` to restrict the state")

    def fixed(self, term: Term, own: Sequence[Range]) -> None:
        self._term(self.sorts, NUMBER, term)
        hint = "put this node in a `discipline` block"
        self._stateless(term, "a network with classes", hint, own)

    def constraint(self, constraint: m.Condition) -> None:
        self._term(self.sorts, CONDITION, constraint.condition)

    def transition(self, transition: m.Transition) -> None:
        sorts = self._indexed(transition.ranges)
        for index in transition.indices:
            sorts.integer(index, "an index")
        self._term(sorts, CONDITION, transition.guard)
        # The rate of a jump that leaves the state space is never evaluated.
        self._term(sorts.guarded(), NUMBER, transition.rate)
        if transition.guard is not t.TRUE:
            sorts = sorts.guarded()
        changed = set()
        for symbol, value in transition.updates:
            if (variable := self.sorts.variables.get(symbol)) is None:
                hint = choose(text(symbol), [x.name for x in sorts.variables], "state variables")
                raise TermError(symbol, f"{quoted(symbol)} is not a state variable", hint)
            if symbol in changed:
                raise TermError(value, f"`{symbol}` gets two new values", "write two transitions")
            changed.add(symbol)
            if variable.ranges or variable.sequence:
                self._term(sorts, variable, value)
                if not (variable.sequence or is_integer(value)):
                    problem = f"the components of `{symbol}` must stay integers"
                    raise TermError(value, problem, "declare integers as in `param y[i] in 0..`")
            else:
                self._term(sorts, NUMBER, value)
                sorts.integer(value, f"the new value of `{symbol}`")
                sorts.check_value(symbol, value)

    def guess(self, guess: m.Guess) -> None:
        self._term(self.guessing, NUMBER, guess.term)

    def start(self, start: m.Start) -> None:
        check_start(self.model, self.sorts, start.condition)
        self._term(self.sorts, NUMBER, start.probability)
        self._stateless(start.probability, "the probability of a start", "start n = 0 with 1/2")
        if (constant(start.probability) or 0) < 0:
            raise TermError(start.probability, "the probability is negative", "with 1/2")

    def lemma(self, lemma: m.Lemma) -> None:
        name = Symbol(lemma.name)
        if self.model.multiclass:
            raise TermError(name, "a network with classes has no lemmas", "write out its chain")
        others = [x.name for x in self.model.lemmas if x is not lemma]
        if lemma.name.lower() in m.CLAIMS or lemma.name in others + [
            x.name for x in self.model.measures
        ]:
            problem = f"`{name}` is already the name of a claim or a measure"
            raise TermError(name, problem, "give the lemma another name")
        sorts = self._indexed(lemma.ranges, takes_any=True).guarded()
        for condition in (lemma.condition, *lemma.links):
            self._term(sorts, CONDITION, condition)
        starts = {x.index: x.lo for x in lemma.ranges if x.index.is_integer}
        starts |= {x.symbol: x.lo for x in self.model.variables if not (x.ranges or x.sequence)}
        if lemma.induction and starts.get(lemma.induction, t.MINUS_INFINITY) is t.MINUS_INFINITY:
            problem = "induction needs an index or a state variable with a least value"
            raise TermError(lemma.induction, problem, "for k in 0..N by induction on k")

    def truncation(self, truncation: m.Truncation) -> None:
        self._term(self.sorts, CONDITION, truncation.condition)
        self._term(self.sorts, NUMBER, truncation.factor)
        self._stateless(truncation.factor, "the factor", "truncate n <= K by 1/2")
        if (constant(truncation.factor) or 0) < 0:
            raise TermError(truncation.factor, "the factor is negative", "truncate n <= K by 1/2")

    def balance(self, balance: m.Balance) -> None:
        sorts = self._indexed(balance.ranges)
        for index in balance.indices:
            sorts.integer(index, "an index")
        for events in balance.leaving + balance.entering:
            self._events(sorts, events)

    def customers(self, line: m.Balance) -> None:
        self.balance(line)
        self.output(m.Output(line.leaving + line.entering, line.ranges))

    def output(self, output: m.Output) -> None:
        for events in output.events:
            self._events(self._indexed(output.ranges), events)
            indices = t.Vector(*(x for x in events.indices if x is not None))
            hint = "give these events a label of their own, with `when`"
            self._stateless(indices, "a stream", hint, output.ranges)

    def _events(self, sorts: Sorts, events: m.Events) -> None:
        if network := self.model.multiclass:
            if (name := stream_name(events)) not in (names := streams(network)):
                problem = f"`{name}` is not a node, a class, or a class at a node"
                raise TermError(Symbol(events.label), problem, choose(name, names, "names"))
            return
        label, transitions = events.label, self.model.transitions
        counts = [len(x.indices) for x in transitions if x.label == label]
        if not counts:
            hint = choose(label, dict.fromkeys(x.label for x in transitions), "labels")
            raise TermError(Symbol(label), f"no transition has the label `{label}`", hint)
        if len(events.indices) > max(counts):
            problem = f"`{label}` has {counted(max(counts), 'index')}, not {len(events.indices)}"
            raise TermError(Symbol(label), problem, f"write `{label}` alone for all its events")
        for index in events.indices:
            if index is not None:
                sorts.integer(index, "an index")

    def measure(self, measure: m.Measure) -> None:
        self._declare(Symbol(measure.name))
        if measure.name.lower() in (*m.CLAIMS, "pi"):
            problem = f"`{measure.name}` is the name of a claim or of the distribution"
            raise TermError(Symbol(measure.name), problem, "give the measure another name")
        check_size(measure.term)
        self.sorts.expect(NUMBER, _finite(measure.term))
        self._averaged(self.sorts, measure.term)

    def _averaged(self, sorts: Sorts, term: Term) -> None:
        """The state may only occur inside a measure."""
        match term:
            case Flow():
                self._events(sorts, term.events)
                if not self.model.multiclass:
                    self._averaged(sorts, term.indices)
            case Mean(inner) | Prob(inner):
                self._term(sorts, sorts.sort(inner), inner)
            case Query():
                check_query(self.model, sorts, term)
                for part in (x for x in subterms(term) if isinstance(x, Flow)):
                    self._averaged(sorts, part)
            case Search(_, body):
                check_search(sorts, term)
                self._averaged(sorts, body)
            case _ if type(term) in TIMES:
                raise _random(term)
            case t.Named(_, body):
                self._averaged(sorts, body)
            case t.Binder(body, index, lo, hi):
                self._averaged(sorts, t.Vector(lo, hi))
                self._averaged(sorts.within([Range(index, lo, hi)]), body)
            case Symbol() if term not in sorts.bound:
                self._stateless(term, "a measure", f"average it, as in mean({term})")
            case _:
                for part in term.args:
                    self._averaged(sorts, part)

    def measure_guess(self, guess: m.Measure) -> None:
        name, names = Symbol(guess.name), [x.name for x in self.model.measures]
        if guess.name not in names:
            hint = choose(guess.name, ["pi", *names], "names") if names else "guess pi = ..."
            raise TermError(name, f"`{name}` is neither `pi` nor the name of a `find`", hint)
        if guess.name in self.guessed:
            raise TermError(name, f"`{name}` is guessed twice", "keep one guess")
        self.guessed.add(guess.name)
        self.sorts.expect(NUMBER, _finite(guess.term))
        self._averaged(self.sorts, guess.term)

    def assertion(self, assertion: m.Assertion) -> None:
        claim = assertion.claim
        if claim not in self.model.further and claim not in (
            claims := (*m.CLAIMS, *sorted(self.guessed), *(x.name for x in self.model.lemmas))
        ):
            hint = claim_hint(claim, claims, [x.name for x in self.model.measures])
            raise TermError(Symbol(claim), f"`{claim}` is not a claim", hint)
        if m.Assertion(claim, not assertion.holds) in self.model.assertions:
            problem = f"`{claim}` is to be both proved and disproved"
            raise TermError(Symbol(claim), problem, "keep one of them")
