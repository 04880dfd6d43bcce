"""From the statements of a file to a model."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache, partial
from itertools import pairwise
from typing import Any

from lark import Token, Tree
from sympy import Symbol

from symq.errors import ModelError, Place
from symq.kernel import terms as t
from symq.kernel.terms import Range, Term
from symq.model import model as m
from symq.model.classes import expanded, site
from symq.model.operations import truncated
from symq.model.validate import check_meaning, validate
from symq.model.vectors import with_vectors
from symq.readers.expressions import Expressions, relation
from symq.readers.grammar import EXAMPLES, Syntax, outermost, parse, statement_kind
from symq.readers.lemmas import guess_at, read_lemma
from symq.readers.names import component
from symq.readers.networks import LINES, Entries, standard
from symq.readers.prose import read_prose
from symq.readers.questions import read_start
from symq.readers.scope import Scope
from symq.readers.source import Passage, statements
from symq.readers.tokens import Word, factored, words
from symq.readers.transitions import read_transition

_PROSE = re.compile(
    r"""\s*(?: (title|text)(?=\s|$|:(?!.*(->|→))):?
             | meaning\ +(?P<name>"(?:[^"]|"")+"|[^\W\d][\w']*(?:\[[\w, ]+\])?)\ *: )""",
    re.IGNORECASE | re.VERBOSE,
)
_SINGLE = ("title", "guess", "ansatz", "population", "place", "discrete", "truncation")
_BLOCK = re.compile(r"\s*discipline +([^\W\d]\w*):? *(#.*)?\n", re.IGNORECASE)


class Reader:
    """Declares every name of a file, then reads each statement with the method of its name."""

    def __init__(self, text: str, file: str, line: int = 1) -> None:
        """Text that starts after `line` 1 is the body of a `discipline`."""
        self.file, self.line, self.scope = file, line, Scope()
        every = statements(text, file, line)
        self.passages = [x for x in every if not _BLOCK.match(x.text)]
        self.blocks = [(x, head) for x in every if (head := _BLOCK.match(x.text))]
        self.scope.disciplines = {head[1] for _, head in self.blocks}
        self.declared: dict[str, Place] = {}
        self.explained: dict[str, Place] = {}
        self.reading: set[str] = set()
        self.variables: list[Symbol] = []
        self.nodes: list[str] = []
        self.classes: list[str] = []

    def model(self) -> m.Model:
        fields: dict[str, list[Any]] = defaultdict(list)
        network: dict[str, list[Any]] = defaultdict(list)
        for passage, head in self.blocks:
            network["disciplines"].append(self._discipline(passage, head, network["disciplines"]))
        parsed = self._declarations()
        self.scope.guess = partial(guess_at, parsed, self.variables)
        for read, tree in parsed:
            entries = LINES.get(tree.data) or getattr(self, f"_{tree.data}")
            found = network if tree.data in LINES else fields
            for field, item in entries(read, *tree.children):
                if field in _SINGLE and found[field]:
                    problem = f"the model has more than one `{tree.data}` line"
                    raise ModelError(problem, read.statement, "keep one of them")
                found[field].append(item)
        if fields.get("unknowns") and fields.get("guess"):
            fields["ansatz"] = fields.pop("guess")
        model = m.Model(**{"variables": (), "transitions": (), **_settled(fields)})
        try:
            if network:
                model = expanded(model, m.Network(**{"nodes": (), **_settled(network)}))
            model = with_vectors(model)
            for name, where in self.explained.items():
                check_meaning(model, name, where)
            validate(model, self.scope.locate)
            model = truncated(model)
        except ModelError as error:
            place = error.place or Place(self.file, self.line, 1)
            raise ModelError(error.problem, place, error.hint) from None
        return model

    def _discipline(
        self, passage: Passage, head: re.Match[str], earlier: Sequence[m.Discipline]
    ) -> m.Discipline:
        name, start = head[1], head.start(1)
        if self.line > 1:
            raise passage.error(start, "one discipline cannot hold another", "move it out")
        if standard(name) or any(x.name == name for x in earlier):
            raise passage.error(start, f"`{name}` is already a discipline", "choose another name")
        body = Reader(passage.text[head.end() :], self.file, passage.line + 1)
        return m.Discipline(name, body.model(), place=passage.place(start))

    def _declarations(self) -> list[tuple[Expressions, Syntax]]:
        scanned = [(p, [] if _PROSE.match(p.text) else words(p)) for p in self.passages]
        self.scope.functions = {name for _, found in scanned for name in _functions(found)}
        names = {name for _, found in scanned for name in _new_names(found)}
        read_tree = partial(parse, functions=self.scope.functions, declared=names)
        parsed = []
        for passage, found in scanned:
            place = passage.place(len(passage.text) - len(passage.text.lstrip()))
            read = Expressions(self.scope, passage, place)
            if prose := _PROSE.match(passage.text):
                tree: Syntax = Tree((prose[1] or "meaning").lower(), [prose])
            else:
                tree = read_tree(passage, found, statement_kind(passage, found))
                self._declare(read, tree)
            parsed.append((read, tree))
        for name in (site(node, kind) for node in self.nodes for kind in self.classes):
            self.scope.heads[name] = t.integer(name)
        for k, (passage, found) in enumerate(scanned):
            if (parts := factored(passage, found, self.scope)) != found:
                tree = read_tree(passage, parts, statement_kind(passage, parts))
                parsed[k] = parsed[k][0], tree
                self._abbreviate(*parsed[k])
        return parsed

    # Names

    def _declare(self, read: Expressions, tree: Syntax) -> None:
        first, *rest = tree.children
        match tree.data:
            case "param" | "unknown":
                for head in first.children:
                    name = self._claim(read, head)
                    symbol = t.integer(name) if rest[0].data == "span" else Symbol(name)
                    self.scope.heads[name] = _head(read, head, symbol, _indices(rest[1]))
            case "state":
                for head in first.children:
                    name = self._claim(read, head)
                    self.scope.heads[name] = symbol = t.integer(name)
                    self.variables.append(symbol)
                    if rest[0].data == "sequences" and rest[1].children:
                        self.scope.sequences.add(symbol)
                    if rest[0].data == "names":
                        self._declare_values(read, symbol, rest[0].children)
            case "node" | "path" | "classes":
                for head in first.children if tree.data == "classes" else [first]:
                    name = self._claim(read, head)
                    self.scope.heads[name] = t.integer(name)
                    self.variables += [t.integer(name)] * (tree.data == "node")
                    (self.nodes if tree.data == "node" else self.classes).append(name)
            case "let" | "find":
                self._claim(read, first)
                self._abbreviate(read, tree)

    def _abbreviate(self, read: Expressions, tree: Syntax) -> None:
        if tree.data in ("let", "find"):
            name = _name(read, tree.children[0])
            self.scope.definitions[name] = cache(partial(self._define, read, name, tree))

    def _declare_values(self, read: Expressions, variable: Symbol, names: list[Token]) -> None:
        for name in names:
            if name not in self.scope.values:
                self._claim(read, name)
        self.scope.add_values(variable, tuple(map(str, names)))

    def _claim(self, read: Expressions, head: Syntax | Token) -> str:
        """The name that `head` declares, which must be new."""
        token = head if isinstance(head, Token) else head.children[0]
        name = _name(read, head)
        if name in self.declared:
            problem = f"`{name}` is already declared, on line {self.declared[name].line}"
            raise read.error(token, problem, "give one of them another name")
        self.declared[name] = read.passage.place(token.start_pos or 0)
        return name

    def _define(self, read: Expressions, name: str, tree: Syntax) -> m.Definition:
        left, body = tree.children[:2]
        if name in self.reading:
            hint = "write a recurrence in closed form, with sum(...) or prod(...)"
            raise read.error(left, f"`{name}` is defined in terms of itself", hint)
        self.reading.add(name)
        head = Symbol(name)
        if tree.data == "let":
            read.ranges(tree.children[2])
            head = _head(read, left, head, ())
        term = read.bind(*_formal(head))(body) if tree.data == "let" else read.end(body)
        return m.Definition(head, term, place=read.statement)

    # Statements

    def _title(self, read: Expressions, head: re.Match[str]) -> Entries:
        yield "title", read_prose(read, head.end())

    def _text(self, read: Expressions, head: re.Match[str]) -> Entries:
        yield "text", read_prose(read, head.end())

    def _meaning(self, read: Expressions, head: re.Match[str]) -> Entries:
        name = "".join(x.value for x in words(read.passage, *head.span("name")))
        self.explained[name] = read.passage.place(head.start("name"))
        yield "meanings", (name, read_prose(read, head.end()))

    def _param(self, read: Expressions, heads: Syntax, domain: Syntax, clause: Syntax) -> Entries:
        ranges, inner = read.ranges(clause)
        for tree in heads.children:
            head = read.note(self.scope.heads[_name(read, tree)], tree)
            formal = _formal(head)
            own = [r for r in ranges if r.index in formal and r.index.is_integer]
            own += [Range(x, t.MINUS_INFINITY, t.INFINITY) for x in formal if not x.is_integer]
            condition = _domain(inner.bind(*formal), head, domain)
            yield "parameters", m.Parameter(head, condition, tuple(own), place=read.statement)
        _check_used(read, heads, clause)

    def _unknown(self, read: Expressions, *parts: Syntax) -> Entries:
        return (("unknowns", unknown) for _, unknown in self._param(read, *parts))

    def _beginning(
        self, read: Expressions, equations: Syntax, clause: Syntax, chance: Syntax | None
    ) -> Entries:
        condition, probability = (
            read_start(read, equations, clause),
            read(chance) if chance else t.ONE,
        )
        yield "starts", m.Start(condition, probability, place=read.statement)

    def _lemma(self, read: Expressions, *parts: Any) -> Entries:
        yield "lemmas", read_lemma(read, *parts)

    def _state(self, read: Expressions, heads: Syntax, values: Syntax, clause: Syntax) -> Entries:
        ranges, inner = read.ranges(clause)
        sequence = values.data == "sequences"
        names = tuple(map(str, values.children)) if values.data == "names" else ()
        span = values.children[0] if sequence else values
        lo, hi = (t.ONE, t.number(len(names))) if names else inner.span(span)
        by_index = {r.index: r for r in ranges}
        for tree in heads.children:
            symbol = read.note(self.scope.heads[_name(read, tree)], tree)
            formal = _formal(_head(read, tree, symbol, ()))
            if tree.children[2] or not by_index.keys() >= set(formal):
                problem = "a state vector needs square brackets, and a range for each index"
                raise read.error(tree, problem, "state n[i] in 0.. for i in 1..J")
            own = tuple(by_index[index] for index in formal)
            yield (
                "variables",
                m.Variable(symbol, lo, hi, own, names, sequence, place=read.statement),
            )
        _check_used(read, heads, clause)

    def _let(self, read: Expressions, head: Syntax, body: Syntax, clause: Syntax) -> Entries:
        yield "definitions", self.scope.definitions[_name(read, head)]()

    def _find(self, read: Expressions, name: Token, body: Syntax) -> Entries:
        term = self.scope.definitions[name]().body
        yield "measures", m.Measure(str(name), term, place=read.statement)

    def _assume(self, read: Expressions, *parts: Any) -> Entries:
        return (("assumptions", condition) for condition in _conditions(read, *parts))

    def _where(self, read: Expressions, *parts: Any) -> Entries:
        return (("constraints", condition) for condition in _conditions(read, *parts))

    def _transition(self, read: Expressions, *parts: Any) -> Entries:
        yield "transitions", read_transition(read, *parts)

    def _reversed(self, read: Expressions, tree: Syntax) -> Entries:
        yield "reversed", read_transition(read, *tree.children)

    def _guess(self, read: Expressions, head: Syntax, sign: Token, body: Syntax) -> Entries:
        name, indices, arguments = head.children
        for part in (x for group in (indices, arguments) if group for x in group.children):
            if not isinstance(read(part), Symbol):
                raise read.error(part, "a guess is one formula for every state", EXAMPLES["guess"])
        read.note(Symbol(str(name)), name)
        if name.lower() == "pi":
            yield "guess", m.Guess(read(body), sign == "=", place=read.statement)
        elif sign == "=":
            yield "measure_guesses", m.Measure(str(name), read.end(body), place=read.statement)
        else:
            raise read.error(name, "only `pi` can be guessed up to a constant", EXAMPLES["guess"])

    def _balance(
        self, read: Expressions, head: Syntax, leaving: Syntax, entering: Syntax, clause: Syntax
    ) -> Entries:
        ranges, inner = read.ranges(clause)
        label, indices = inner.label(head)
        sides = _streams(inner, leaving), _streams(inner, entering)
        yield "balances", m.Balance(label, *sides, indices, ranges, place=read.statement)

    def _passage(self, read: Expressions, *parts: Syntax) -> Entries:
        return (("classes", line) for _, line in self._balance(read, *parts))

    def _output(self, read: Expressions, events: Syntax, clause: Syntax) -> Entries:
        ranges, inner = read.ranges(clause)
        yield "outputs", m.Output(_streams(inner, events), ranges, place=read.statement)

    def _prove(self, read: Expressions, names: Syntax, holds: bool = True) -> Entries:
        for name in names.children:
            claim = name.lower().replace("normalized", "normalised")
            if claim not in m.CLAIMS:
                claim = str(name)
            yield "assertions", m.Assertion(claim, holds, place=read.passage.place(name.start_pos))

    def _disprove(self, read: Expressions, names: Syntax) -> Entries:
        return self._prove(read, names, holds=False)

    def _truncate(self, read: Expressions, condition: Syntax, factor: Syntax | None) -> Entries:
        share = read(factor) if factor else t.ZERO
        yield "truncation", m.Truncation(read(condition), share, place=read.statement)

    def _time(self, read: Expressions, kind: Token) -> Entries:
        if kind.lower() not in ("discrete", "continuous"):
            raise read.error(kind, "time is `discrete` or `continuous`", EXAMPLES["time"])
        yield "discrete", kind.lower() == "discrete"


def _settled(fields: dict[str, list[Any]]) -> dict[str, Any]:
    return {name: items[0] if name in _SINGLE else tuple(items) for name, items in fields.items()}


def _functions(found: Sequence[Word]) -> Iterator[str]:
    """The names that a `param` or `let` line gives arguments. The parser must know them."""
    if not found or found[0].value.lower() not in ("param", "let", "unknown"):
        return
    name = ""
    for word in outermost(found[1:]):
        if word.kind != "sign" and not name:
            name = word.value
        elif word.value == "(":
            yield name
        elif word.value == ",":
            name = ""
        elif word.value != "[":
            return


def _new_names(found: Sequence[Word]) -> list[str]:
    """The names that a statement declares, which the parser must not take for its own words."""
    keyword, rest = found[0].value.lower() if found else "", [x.value for x in outermost(found[1:])]
    if keyword in ("let", "find", "node", "route"):
        return rest[:1]
    if keyword not in ("param", "unknown", "state", "class") or ":" in rest:
        return []
    values = [x.value for x in found] if "{" in rest else []
    return values + [name for before, name in pairwise([",", *rest]) if before == ","]


def _name(read: Expressions, head: Syntax | Token) -> str:
    """The name of `r[i, j]` is r, but `r[1, 2]` is a name by itself."""
    if isinstance(head, Token):
        return str(head)
    name, indices, _ = head.children
    if indices and not any(any(x.find_data("name")) for x in indices.children):
        numbers = read.each(indices)
        if all(x.is_Integer for x in numbers):
            return component(name, numbers)
    return str(name)


def _head(read: Expressions, head: Syntax, symbol: Symbol, ranged: Sequence[str]) -> Term:
    """What is declared, with a symbol for each index and argument."""
    name, indices, arguments = head.children
    letters = _letters(read, indices) if symbol.name == name else []
    slots = (
        [t.integer(x) for x in letters],
        [t.integer(x) if x in ranged else Symbol(x) for x in _letters(read, arguments)],
    )
    names = [x.name for slot in slots for x in slot]
    if len(set(names)) < len(names):
        raise read.error(head, "a letter is used twice here", "r[i, j]")
    return t.Ref(symbol, *(t.Vector(*slot) for slot in slots)) if names else symbol


def _letters(read: Expressions, group: Syntax | None) -> list[str]:
    parts = group.children if group else []
    for part in parts:
        if part.data != "name":
            hint = "use a letter, and `a if i = 0 else b` for a special case"
            raise read.error(part, "in a declaration, an index or argument is a name", hint)
    return [str(part.children[0]) for part in parts]


def _formal(head: Term) -> tuple[Symbol, ...]:
    return (*head.indices.args, *head.arguments.args) if isinstance(head, t.Ref) else ()


def _indices(clause: Syntax) -> list[Token]:
    ranged = (part for part in clause.children if part.data == "range")
    return [name for part in ranged for name in part.children[0].children]


def _check_used(read: Expressions, heads: Syntax, clause: Syntax) -> None:
    used = {name.children[0] for name in heads.find_data("name")}
    for index in _indices(clause):
        if index not in used:
            name = heads.children[0].children[0]
            raise read.error(index, f"nothing here has the index `{index}`", f"{name}[{index}]")


def _domain(read: Expressions, head: Term, domain: Syntax) -> Term:
    if domain.data == "real":
        return t.TRUE
    if domain.data == "limit":
        return relation(domain.children[0])(head, read(domain.children[1]))
    lo, hi = read.span(domain)
    return t.all_of(
        t.TRUE if lo is t.MINUS_INFINITY else (t.Gt if "open_" in domain.data else t.Ge)(head, lo),
        t.TRUE if hi is t.INFINITY else (t.Lt if "_open" in domain.data else t.Le)(head, hi),
    )


def _conditions(
    read: Expressions, label: Token | None, conditions: Syntax, clause: Syntax
) -> Iterator[m.Condition]:
    ranges, inner = read.ranges(clause)
    for condition in inner.each(conditions):
        quantified = t.over(t.ForAll, condition, ranges)
        yield m.Condition(quantified, str(label or ""), place=read.statement)


def _streams(read: Expressions, heads: Syntax) -> tuple[m.Events, ...]:
    return tuple(read.events(*read.plain(head)) for head in heads.children)
