"""A Markov chain with a guess at its stationary distribution, as frozen data.

Every expression is a term of `symq.kernel.terms`. Abbreviations appear inside terms as
`Named` nodes, so nothing needs a table of definitions to be understood.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

from sympy import Symbol

from symq import resources
from symq.errors import Place
from symq.kernel.syntax import free
from symq.kernel.terms import ONE, TRUE, Range, Term, Vector, integer

CLAIMS = (
    "global",
    "detailed",
    "kolmogorov",
    "kelly",
    "partial",
    "poisson",
    "quasireversible",
    "normalised",
    "stationary",
)
# Those of a network with classes.
NETWORK_CLAIMS = ("quasireversible", "stationary")
# Claims that are examined only on request. A measure may take one of these names for itself.
FURTHER = resources.claims()


@dataclass(frozen=True, kw_only=True)
class Located:
    """Where a statement was written. Two models that differ only in this are equal."""

    place: Place | None = field(default=None, compare=False, repr=False)
    # The statement is one of those that the lines of a network are short for.
    implied: bool = field(default=False, compare=False, repr=False)


@dataclass(frozen=True)
class Parameter(Located):
    """A number, a family or an arbitrary function, and the condition that it was declared with.

    `head` is a Symbol, or a Ref whose indices and arguments are distinct symbols. Each of
    those has a range, in `ranges`; one that takes anything is a plain (non-integer) Symbol
    that ranges from minus to plus infinity.
    """

    head: Term
    condition: Term = TRUE
    ranges: tuple[Range, ...] = ()

    @property
    def name(self) -> Symbol:
        return self.head if isinstance(self.head, Symbol) else self.head.name


@dataclass(frozen=True)
class Definition(Located):
    """`let head = body`, kept so that a document can state it."""

    head: Term
    body: Term


@dataclass(frozen=True)
class Condition(Located):
    """A hypothesis, or a constraint on the state. A `for` clause is a ForAll round it."""

    condition: Term
    label: str = ""


@dataclass(frozen=True)
class Variable(Located):
    """A state variable with values in lo..hi.

    With `ranges` it is a vector, and lo and hi may mention its indices. With `sequence` it is
    a list of any length, and with both a family of such lists. With `names` its values are
    1, 2, ..., which terms write as `Named(Symbol(name), value)`.
    """

    symbol: Symbol
    lo: Term
    hi: Term
    ranges: tuple[Range, ...] = ()
    names: tuple[str, ...] = ()
    sequence: bool = False


@dataclass(frozen=True)
class Transition(Located):
    """One event, or one for each value of the indices in `ranges`.

    `updates` pairs state variables with their new values: a number, a Shift or Components for a
    vector, a change of a sequence, or a Put for a family of them. `indices` follows the label.
    """

    label: str
    updates: tuple[tuple[Symbol, Term], ...]
    rate: Term
    guard: Term = TRUE
    indices: tuple[Term, ...] = ()
    ranges: tuple[Range, ...] = ()


@dataclass(frozen=True)
class Events:
    """The transitions with this label. None, or an index left out, matches every value."""

    label: str
    indices: tuple[Term | None, ...] = ()


@dataclass(frozen=True)
class Balance(Located):
    """A partial balance equation: the flow out by `leaving` equals the flow in by `entering`."""

    label: str
    leaving: tuple[Events, ...]
    entering: tuple[Events, ...]
    indices: tuple[Term, ...] = ()
    ranges: tuple[Range, ...] = ()


@dataclass(frozen=True)
class Output(Located):
    """A stream of events that is claimed to be Poisson."""

    events: tuple[Events, ...]
    ranges: tuple[Range, ...] = ()


@dataclass(frozen=True)
class Guess(Located):
    """The distribution itself when `exact`, else a multiple of it."""

    term: Term
    exact: bool


@dataclass(frozen=True)
class Assertion(Located):
    """`prove claim` when `holds`, else `disprove claim`."""

    claim: str
    holds: bool


@dataclass(frozen=True)
class Measure(Located):
    """`find name = term`, or a guessed formula for it. An earlier measure is a Named in `term`."""

    name: str
    term: Term


@dataclass(frozen=True)
class Start(Located):
    """With `probability`, the chain starts in the one state that meets `condition`."""

    condition: Term
    probability: Term = ONE


@dataclass(frozen=True)
class Lemma(Located):
    """A claim of the user's: each of `links` holds, in every state, where `condition` does."""

    name: str
    links: tuple[Term, ...]
    condition: Term = TRUE
    ranges: tuple[Range, ...] = ()
    # An index in `ranges`, or a state variable.
    induction: Symbol | None = None


@dataclass(frozen=True)
class Truncation(Located):
    """The rates out of the states that meet `condition` were multiplied by `factor`.

    The other fields are those of the model before that.
    """

    condition: Term
    factor: Term
    transitions: tuple[Transition, ...] = ()
    constraints: tuple[Condition, ...] = ()
    guess: Guess | None = None


DISCIPLINES = ("fifo", "ps", "lifo", "infinite")
# One server, which takes the classes in the order of their declaration.
PRIORITIES = ("priority", "preemptive")


@dataclass(frozen=True)
class Station(Located):
    """A node of a network. Each of its `servers` works at `rate`; "infinite" has one for all.

    It needs no rate if each class has a `Service` here, or if the discipline is the user's own.
    `settings` then gives values to the parameters of that.
    """

    name: str
    rate: Term | None
    discipline: str = "fifo"
    servers: Term = ONE
    settings: tuple[tuple[str, Term], ...] = ()


@dataclass(frozen=True)
class Service(Located):
    """With `probability`, service takes `stages` exponential times of `rate`, or has this `mean`.

    Here and below, `kind` is a class of customer, or "" where a line names none.
    """

    node: str
    kind: str
    rate: Term | None
    stages: Term = ONE
    mean: Term | None = field(default=None, kw_only=True)
    # What is known beside the mean: the second moment, the only value, or a uniform range.
    second: Term | None = field(default=None, kw_only=True)
    span: tuple[Term, ...] = field(default=(), kw_only=True)
    probability: Term = field(default=ONE, kw_only=True)


@dataclass(frozen=True)
class Discipline(Located):
    """A node of the user's own. Its model is sealed: it shares no names with the network."""

    name: str
    model: Model = field(metadata={"sealed": True})


@dataclass(frozen=True)
class Arrival(Located):
    """A Poisson stream from outside the network. `node` may be a fixed route."""

    node: str
    rate: Term
    kind: str = ""


@dataclass(frozen=True)
class Population(Located):
    """Customers who never leave, and start at `node` or at the head of that fixed route."""

    node: str
    size: Term
    kind: str = ""


@dataclass(frozen=True)
class Route(Located):
    """Where a customer goes after service. What is not routed leaves."""

    source: str
    target: str
    probability: Term = ONE
    kind: str = ""
    becomes: str = ""


@dataclass(frozen=True)
class Path(Located):
    """A class that follows a fixed route."""

    name: str
    nodes: tuple[str, ...]


@dataclass(frozen=True)
class Network(Located):
    """A network of queues, closed if it has a `population`."""

    nodes: tuple[Station, ...]
    arrivals: tuple[Arrival, ...] = ()
    routes: tuple[Route, ...] = ()
    population: Term | None = None
    classes: tuple[str, ...] = ()
    services: tuple[Service, ...] = ()
    paths: tuple[Path, ...] = ()
    populations: tuple[Population, ...] = ()
    disciplines: tuple[Discipline, ...] = ()

    @cached_property
    def has_classes(self) -> bool:
        """Whether the numbers at the nodes are not enough to make a Markov chain."""
        lines = (self.classes, self.services, self.paths, self.populations, self.disciplines)
        named = [x.kind for x in self.arrivals] + [x.kind or x.becomes for x in self.routes]
        return any((*lines, *named, *(x.rate is None or x.settings for x in self.nodes)))

    def mentions_queue(self, term: Term) -> bool:
        return any(integer(node.name) in free(term) for node in self.nodes)


# Plain text with mathematics in it.
Prose = tuple[str | Term, ...]


@dataclass(frozen=True)
class Model:
    """Everything that a `.symq` file says."""

    variables: tuple[Variable, ...]
    transitions: tuple[Transition, ...]
    parameters: tuple[Parameter, ...] = ()
    definitions: tuple[Definition, ...] = ()
    assumptions: tuple[Condition, ...] = ()
    constraints: tuple[Condition, ...] = ()
    guess: Guess | None = None
    reversed: tuple[Transition, ...] = ()
    balances: tuple[Balance, ...] = ()
    outputs: tuple[Output, ...] = ()
    assertions: tuple[Assertion, ...] = ()
    title: Prose = ()
    text: tuple[Prose, ...] = ()
    # Parameters that were given a value from outside the model, as (head, value).
    settings: tuple[tuple[Term, Term], ...] = ()
    measures: tuple[Measure, ...] = ()
    measure_guesses: tuple[Measure, ...] = ()
    # What the `node`, `arrive` and `route` lines say, whatever other statements there are.
    declared: Network | None = None
    # Time passes in steps, and each rate is the probability of that jump in one step.
    discrete: bool = False
    # The classes of a node. Each leaves a state by its arrivals, and enters one by its departures.
    classes: tuple[Balance, ...] = ()
    truncation: Truncation | None = None
    starts: tuple[Start, ...] = ()
    # Constants that are still to be found, and the guess that has them. `guess` is then None.
    unknowns: tuple[Parameter, ...] = ()
    ansatz: Guess | None = None
    lemmas: tuple[Lemma, ...] = ()
    # What some names stand for, in the words of a document.
    meanings: tuple[tuple[str, Prose], ...] = ()

    @property
    def multiclass(self) -> Network | None:
        """The declared network, if its chain is not written out (see `symq.model.classes`)."""
        return self.declared if self.declared and self.declared.has_classes else None

    @property
    def network(self) -> Network | None:
        """The declared network, if it is the whole chain and none of its rates varies."""
        found, chain = self.declared, (*self.variables, *self.constraints, *self.transitions)
        if found is None or self.multiclass or self.discrete or self.truncation:
            return None
        terms = [x for node in found.nodes for x in (node.rate, node.servers)]
        terms += [x.rate for x in found.arrivals] + [x.probability for x in found.routes]
        is_whole = all(x.implied for x in chain) and not found.mentions_queue(Vector(*terms))
        return found if is_whole else None

    @property
    def further(self) -> tuple[str, ...]:
        """The further claims whose names no measure or lemma has taken."""
        taken = {x.name for x in self.measures} | {x.name for x in self.lemmas}
        return tuple(x for x in FURTHER if x not in taken)
