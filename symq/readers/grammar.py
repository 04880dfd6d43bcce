"""The grammar of the model language, and syntax errors in plain words.

Words are fed to the parser one by one. A word is a keyword only where the grammar can take
that keyword, so `out`, `state` and `real` remain ordinary names.
"""

from __future__ import annotations

import os
import sys
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any, Protocol

from lark import Lark, Token, UnexpectedToken

from symq.errors import ModelError
from symq.model.measures import OPTIMA, THRESHOLDS
from symq.model.spelling import BINDERS, FUNCTIONS
from symq.model.wording import nearest
from symq.readers.source import Passage
from symq.readers.tokens import Word


class Syntax(Protocol):
    """A node of a parse tree. Its children are nodes, tokens, or None for a part left out."""

    data: Any
    children: list[Any]

    @property
    def meta(self) -> Any: ...

    def find_data(self, data: str) -> Iterator[Any]: ...


_GRAMMAR = r"""
?start: "param" heads domain ranges                  -> param
      | "unknown" heads domain ranges                -> unknown
      | "let" head "=" expr ranges                   -> let
      | "assume" [LABEL ":"] exprs ranges            -> assume
      | "where" [LABEL ":"] exprs ranges             -> where
      | "state" heads "in" values ranges             -> state
      | _TRANSITION transition
      | "reversed" transition                        -> reversed
      | "guess" head (EQUALS | LIKE) expr              -> guess
      | "balance" head ":" "out" heads "=" "in" heads ranges -> balance
      | "output" heads ranges                        -> output
      | "prove" names                                -> prove
      | "disprove" names                             -> disprove
      | "find" NAME "=" expr                         -> find
      | "class" heads                                -> classes
      | "class" head ":" "in" heads "out" heads ranges -> passage
      | "node" NAME ":" head [law]                   -> node
      | "serve" site law ["with" expr]               -> serve
      | "arrive" site "at" expr                      -> arrive
      | "route" site "->" site ["with" expr]         -> route
      | "route" LABEL ":" NAME ("->" NAME)*          -> path
      | "population" expr [("at" | "of") site]       -> population
      | "truncate" expr ["by" expr]                  -> truncate
      | "start" exprs ranges ["with" expr]           -> beginning
      | "lemma" LABEL ":" exprs ["when" expr] ranges ["by" "induction" "on" NAME] -> lemma
      | "time" NAME                                  -> time
      | _EXPRESSION expr                             -> expression
      | _MEASURE NAME "=" expr                       -> find
      | _CHOICES head "=" sum ".." sum ["by" sum]    -> stepped
      | _CHOICES head "=" "{" exprs "}"              -> listed
      | _SETTING head "=" expr                       -> setting

transition: head ":" updates "at" expr ["when" expr] ranges
updates: update ("," update)*
update: target "->" expr
?target: head | "(" heads ")"

site: NAME ["[" NAME "]"]
law: "at" expr                                       -> exponential
   | "in" stages "stages" "at" expr                  -> erlang
   | "with" "moments" expr "," expr                  -> moments
   | "lasting" expr ["to" expr]                      -> lasting
   | "with" "mean" expr                              -> general
stages: NUMBER -> number | NAME -> name

heads: head ("," head)*
head: NAME [indices] [("(" | _CALL) exprs ")"]
names: NAME ("," NAME)*
indices: "[" index ("," index)* "]"
?index: expr | "*" -> every | sum ".." sum -> slice

?domain: RELATION sum                                -> limit
       | "real"                                      -> real
       | "in" span
       | "in" "(" sum "," sum ")"                    -> open_open
       | "in" "(" sum "," sum "]"                    -> open_closed
       | "in" _CLOSED sum "," sum ")"                -> closed_open
       | "in" _CLOSED sum "," sum "]"                -> closed_closed
?values: span | "{" names "}" | "sequences" "of" span -> sequences
span: [sum] ".." [sum]
ranges: ("for" range ("," range)*)*
range: names "in" span | "any" NAME -> anything

exprs: expr ("," expr)*
?expr: either | either "if" either "else" expr       -> conditional
?either: both ("or" both)*
?both: negation ("and" negation)*
?negation: comparison | "not" negation               -> opposite
?comparison: sum ((RELATION | EQUALS) sum)*
?sum: product (SIGN product)*
?product: signed (TIMES signed | adjacent)*
?signed: SIGN signed | power
?power: postfix | postfix "^" signed
?postfix: atom | postfix "!"                         -> factorial
?atom: operand | list | list indices                 -> element
list: "[" [exprs] "]"

// A factor that follows another with no sign between them. It cannot start with [ or -.
?adjacent: next | next "^" signed                    -> power
?next: operand | next "!"                            -> factorial

?operand: NUMBER                                     -> number
        | NAME                                       -> name
        | "(" exprs ")"                              -> group
        | operand indices                            -> element
        | operand _CALL exprs ranges ["if" either] ")" -> call
        | operand _CALL exprs clause+ ")"            -> question
        | operand _FIRST range "if" either ")"       -> first

clause: "given" expr                                 -> given_clause
      | "seen" "by" exprs                            -> seen_clause
      | "at" expr                                    -> at_clause
      | "from" exprs ranges                          -> from_clause
      | "until" expr                                 -> until_clause
      | "such" "that" expr                           -> such_clause
      | "over" expr                                  -> over_clause

EQUALS: "="
LIKE: "~"
%declare NAME LABEL NUMBER RELATION SIGN TIMES _CALL _FIRST _CLOSED
%declare _TRANSITION _EXPRESSION _MEASURE _SETTING _CHOICES
"""

EXAMPLES = {
    "title": "title The M/M/1 queue",
    "text": "text Customers arrive at rate $lambda$.",
    "meaning": "meaning L: the mean number in the shop",
    "param": "param lambda, mu > 0",
    "let": "let rho = lambda / mu",
    "assume": "assume rho < 1",
    "where": "where n1 + n2 <= c",
    "state": "state n in 0..",
    "reversed": "reversed arrival: n -> n + 1 at lambda",
    "guess": "guess pi ~ rho^n",
    "balance": "balance queue: out service = in arrival",
    "output": "output service",
    "prove": "prove detailed, stationary",
    "disprove": "disprove detailed",
    "find": "find L = mean(n)",
    "node": "node cpu: fifo at mu",
    "class": "class web, batch",
    "serve": "serve cpu[web] in 2 stages at mu",
    "arrive": "arrive cpu at lambda",
    "route": "route cpu -> disk with 1/2",
    "population": "population N",
    "truncate": "truncate n1 + n2 <= c",
    "time": "time discrete",
    "start": "start n = 0, s = up",
    "unknown": "unknown x, y > 0",
    "lemma": "lemma cut: pi(n + 1) * mu = pi(n) * lambda when n < N",
    "_TRANSITION": "arrival: n -> n + 1 at lambda when n < K",
    "_EXPRESSION": "(1 - rho) * rho^n",
    "_MEASURE": "L = mean(n)",
    "_CHOICES": "N=2..6",
    "_SETTING": "mu[1]=3/2",
}

# A name that a file declares hides the function or the keyword of the same spelling among these.
_HIDEABLE = frozenset(
    (
        *("sin", "cos", "atan", "any", "first", "vector", "count", "counts", "pi"),
        *("var", "hit", "return", "total", "wait", "stay", *THRESHOLDS, *OPTIMA),
    )
)
_CLAUSES = frozenset(("given", "seen", "from", "until", "such", "over"))
BUILT_IN = frozenset((*FUNCTIONS.values(), *BINDERS.values(), "sqrt", "flow", *_HIDEABLE)) - {"pi"}

# What else a word can be. Each reading is tried in turn.
_CLASSES = {
    **dict.fromkeys(("!=", "<", "<=", ">", ">="), ("RELATION",)),
    **dict.fromkeys(("*", "/", "mod"), ("TIMES",)),
    **dict.fromkeys("+-", ("SIGN",)),
    "[": ("_CLOSED",),
}
# What to try when a word is out of place.
_MISPLACED = {
    "{": "group with round brackets, as in rho^(n + 1), and write a range as 0..K",
    "when": "write `at rate when condition` in a transition, else `a if condition else b`",
    "..": "in a condition write a range as 1 <= n <= K",
}


@cache
def _parser() -> tuple[Lark, dict[str, str]]:
    """The parser, and the terminal of each keyword and sign."""
    lark = Lark(_GRAMMAR, parser="lalr", lexer="basic", propagate_positions=True, cache=_tables())
    return lark, {terminal.pattern.value: terminal.name for terminal in lark.terminals}


def _tables() -> str | bool:
    """Where the parser's tables are kept, beside the bytecode. They take a while to work out."""
    if not __spec__ or not __spec__.cached:
        return False
    path = Path(__spec__.cached).with_suffix(".lark")
    can_write = not sys.dont_write_bytecode and os.access(path.parent, os.W_OK)
    return str(path) if can_write or path.is_file() else False


def outermost(words: Sequence[Word]) -> Iterator[Word]:
    """The words that are outside all brackets, and the brackets that open there."""
    depth = 0
    for word in words:
        if depth == 0:
            yield word
        depth += word.nesting


def statement_kind(passage: Passage, words: Sequence[Word]) -> str:
    first, *rest = (word.value for word in outermost(words))
    if rest[:1] == [":"] or rest[:2] == ["[", ":"]:
        return "_TRANSITION"
    if first.lower() in _parser()[1] and first.lower() in EXAMPLES:
        return first.lower()
    if first.lower() == "discipline":
        problem = "a discipline has a name of one word, and its model is indented below"
        raise passage.error(words[0].start, problem, "discipline impatient")
    if words[0].kind == "NUMBER" or first in "-[":
        hint = "a statement starts with a word; the name of a file with a matrix ends in .csv"
        raise passage.error(words[0].start, f"no statement starts with `{first}`", hint)
    if "->" in rest and first.lower() not in EXAMPLES and not nearest(first, ("route", "reversed")):
        problem = "a transition starts with a label, which is one word, and a colon"
        raise passage.error(words[0].start, problem, EXAMPLES["_TRANSITION"])
    meant = nearest(first, EXAMPLES) or {"=": "let", ">": "param"}.get("".join(rest[:1]))
    hint = "start a comment with #, and indent a line that continues the one above"
    hint = EXAMPLES[meant] if meant else hint
    raise passage.error(words[0].start, f"no statement starts with `{first}`", hint)


def parse(
    passage: Passage,
    words: Sequence[Word],
    kind: str,
    functions: Collection[str],
    declared: Collection[str] = (),
) -> Syntax:
    """The tree of one statement. After one of `functions` a bracket is a call, not a factor.

    The `declared` names hide the words of the language, unless only those make sense.
    """
    values = [word.value for word in words]
    indices = {a for a, b in pairwise(values) if b == "in"}
    hidden = {x for x in values if x.lower() in _HIDEABLE | _CLAUSES}
    hidden = {x for x in hidden if x in declared or x in indices}
    if kind == "find":  # In `find var = var(n)`, the second cannot be the first.
        hidden.difference_update(values[1:2])
    try:
        return _parse(passage, words, kind, functions, hidden)
    except ModelError:
        if hidden:
            with suppress(ModelError):
                return _parse(passage, words, kind, functions, ())
        raise


def _is_call(words: Sequence[Word], kind: str, hidden: Collection[str]) -> bool:
    """Whether `words` start with a function of the language. `wait(desk)` is never a product."""
    name, *rest = words[:4]
    if name.value == "pi":
        return kind == "lemma" and "pi" not in hidden
    is_plain = [x.nesting for x in rest] == [1, 0, -1] and rest[1].kind == "NAME"
    is_hidden = name.value in hidden and not (is_plain and name.end == rest[0].start)
    return name.kind == "NAME" and name.value.lower() in BUILT_IN and not is_hidden


def _parse(
    passage: Passage,
    words: Sequence[Word],
    kind: str,
    functions: Collection[str],
    hidden: Collection[str],
) -> Syntax:
    lark, terminals = _parser()
    parser: Any = lark.parse_interactive()
    if kind.startswith("_"):
        parser.feed_token(_token(kind, words[0] if words else Word("sign", "", 0, 0)))
    opened: list[tuple[Word, bool]] = []
    callable_ = False
    for position, word in enumerate(words):
        readings = [word.kind.replace("QUOTED", "NAME")]
        if word.kind in ("NAME", "sign") and word.value not in hidden:
            spelling = word.value.lower()
            readings[:0] = [*_CLASSES.get(spelling, ()), terminals.get(spelling, "")]
        if position == 1 and words[2:] and words[2].value == ":" and word.kind != "sign":
            readings.insert(0, "LABEL")
        if callable_ and word[:2] == ("sign", "("):
            name = words[position - 1].value
            is_first = name.lower() == "first" and name not in functions
            readings[:0] = ["_FIRST"] * is_first + ["_CALL"]
        choices = parser.choices()
        reading = next((x for x in readings if x in choices), readings[-1])
        try:
            parser.feed_token(_token(reading, word))
        except UnexpectedToken:
            raise _unexpected(passage, word, kind, parser.accepts(), opened) from None
        step = word.nesting
        if step > 0:
            opened.append((word, callable_ and word.value == "["))
        callable_ = opened.pop()[1] if step < 0 else reading == "NAME" and word.value in functions
        callable_ |= reading == "NAME" and _is_call(words[position : position + 4], kind, hidden)
    end = words[-1].end if words else 0
    last = Word("end", "", end, end)
    try:
        tree: Syntax = parser.feed_token(_token("$END", last))
    except UnexpectedToken:
        raise _unexpected(passage, last, kind, parser.accepts(), opened) from None
    return tree


def _token(reading: str, word: Word) -> Token:
    return Token(reading, word.value, word.start, 1, word.start, 1, word.end, word.end)


def _unexpected(
    passage: Passage,
    word: Word,
    kind: str,
    expected: Collection[str],
    opened: Sequence[tuple[Word, bool]],
) -> ModelError:
    hint = _MISPLACED.get(word.value) or f"follow the pattern `{EXAMPLES[kind]}`"
    written = passage.text[word.start : word.end]
    if kind == "param":
        hint = "write `param a, b > 0`, `param p in (0, 1)` or `param c in 1..`, one kind a line"
    if kind == "class":
        hint = "write `class web, batch`, or for a node `class job: in arrival out departure`"
    if kind == "state":
        hint = "write `state n in 0..`, `state n in 0..K` or `state s in {up, down}`"
    if kind in ("node", "arrive", "route") and word.kind == "NUMBER" and "NAME" in expected:
        hint = f"give the node a name that starts with a letter, such as q{word.value}"
    if kind == "_TRANSITION" and "ELSE" in expected:
        hint = "write `at mu when n > 0` for a guard, or add `else`"
    if opened and (word.kind == "end" or written.lower() in ("at", "when")):
        bracket = opened[-1][0]
        return passage.error(bracket.start, f"this `{bracket.value}` is never closed", "close it")
    if not opened and word.nesting < 0:
        return passage.error(word.start, f"this `{written}` closes no bracket", "remove it")
    if "\n" in passage.text[: word.start] and written == ":":
        hint = "start each statement at the margin: an indented line continues the one above"
    found = f"`{written}`" if written else "the end of the line"
    return passage.error(word.start, f"expected {_describe(expected)}, but found {found}", hint)


def _describe(expected: Collection[str]) -> str:
    if "NUMBER" in expected and "TIMES" not in expected:
        return "an expression"
    spellings = {name: f"`{value}`" for value, name in _parser()[1].items()}
    spellings |= {"NAME": "a name", "RELATION": "a comparison"}
    spellings["$END"] = "the end of the line"
    operators = {"AND", "OR", "IF", "EQUALS", "RELATION"} if "OR" in expected else set()
    operators |= {"AT", *map(str.upper, _CLAUSES)} if "UNTIL" in expected else {"ANY"}
    options = sorted({spellings[x] for x in expected if x in spellings and x not in operators})
    return " or ".join(options) if 0 < len(options) <= 6 else "an operator"
