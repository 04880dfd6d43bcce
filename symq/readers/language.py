"""Read the model language: a whole model, one expression, or one setting."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from symq.kernel.terms import Term, number
from symq.model.limits import constant
from symq.model.model import Measure, Model
from symq.model.validate import validate
from symq.model.vectors import Vectors
from symq.readers.expressions import Expressions
from symq.readers.grammar import Syntax, parse
from symq.readers.scope import scope_of
from symq.readers.source import Passage, file_text, lines
from symq.readers.statements import Reader
from symq.readers.tokens import factored, words

MAX_CHOICES = 1_000


def read_model(text: str, file: str = "<text>") -> Model:
    return Reader(text, file).model()


def read_file(path: str | Path) -> Model:
    return read_model(file_text(path), str(path))


def read_expression(text: str, model: Model) -> Term:
    """An expression in the names of `model`."""
    read, tree = _fragment(text, "<expression>", "_EXPRESSION", model)
    return Vectors(model).term(read(tree.children[0]), {})


def read_setting(text: str, model: Model) -> tuple[Term, Term]:
    """The two sides of `mu[1]=3/2`: a parameter or a member of a family, and its value."""
    read, tree = _fragment(text, "<setting>", "_SETTING", model)
    head, value = tree.children
    return _parameter(read, head, model), read(value)


def is_range(setting: str) -> bool:
    """Whether it is `N=2..6` or `p={1/4, 1/2}`. A sum in a value has a range of its own."""
    value = setting.partition("=")[2].strip()
    return value.startswith("{") or (
        bool(re.search(r"\.\.|…", value)) and not re.search(r"\bin\b", value)
    )


def read_choices(text: str, model: Model) -> tuple[Term, tuple[Term, ...]]:
    """A parameter, and the values in `2..6`, `0.1..0.9 by 0.2` or `{1/4, 1/2}`."""
    read, tree = _fragment(text, "<setting>", "_CHOICES", model)
    head, *parts = tree.children
    if tree.data == "listed":
        return _parameter(read, head, model), tuple(dict.fromkeys(read.each(parts[0])))
    first, last, step = (constant(read(x)) if x else 1 for x in parts)
    if first is None or last is None or step is None or step <= 0 or last < first:
        raise read.error(parts[0], "a range rises from one number to another", "N=2..6")
    if not parts[2] and (first % 1 or last % 1):
        raise read.error(parts[0], "a range of fractions needs its step", "p=0.1..0.9 by 0.2")
    if (count := (last - first) // step + 1) > MAX_CHOICES:
        problem = f"this range has more than {MAX_CHOICES:,} values"
        raise read.error(parts[0], problem, "take longer steps, as in 0..5000 by 100")
    return _parameter(read, head, model), tuple(number(first + k * step) for k in range(count))


def _parameter(read: Expressions, head: Syntax, model: Model) -> Term:
    name, indices, arguments = head.children
    parameters = {p.name.name: p for p in model.parameters}
    if name in parameters and not indices and not arguments:
        return parameters[name].name
    if indices or arguments:
        member = read.reference(name, read.each(indices), read.each(arguments))
        if name in parameters or member in (p.head for p in model.parameters):
            return member
    hint = f"the parameters are {', '.join(parameters)}" if parameters else "edit the model"
    raise read.error(name, f"`{name}` is not a parameter", hint)


def _fragment(text: str, file: str, kind: str, model: Model) -> tuple[Expressions, Syntax]:
    passage, scope = Passage("\n".join(lines(text, file)), file), scope_of(model)
    found = factored(passage, words(passage), scope)
    return Expressions(scope, passage, passage.place(0)), parse(
        passage, found, kind, scope.functions, scope.names()
    )


def with_measures(model: Model, lines: Sequence[str]) -> Model:
    """`model` with a `find` for each of `lines`, such as "L = mean(n)"."""
    for line in lines:
        read, tree = _fragment(line, "<find>", "_MEASURE", model)
        name, body = tree.children
        if name in read.scope:
            raise read.error(name, f"`{name}` is already declared", "choose another name")
        term = Vectors(model).term(read.end(body), {})
        measure = Measure(str(name), term, place=read.statement)
        validate(model := replace(model, measures=(*model.measures, measure)), read.scope.locate)
    return model
