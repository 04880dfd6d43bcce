"""Which names in a formula are the model's own."""

from __future__ import annotations

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.syntax import substitute
from symq.model.model import Model
from symq.model.spelling import text
from symq.theory.laws.identities import unnamed


def is_own(name: t.Named, model: Model) -> bool:
    """Whether `name` means in a formula what it means in `model`."""
    head, body = name.args
    if any(
        body == t.number(x.names.index(str(head)) + 1)
        for x in model.variables
        if x.names and str(head) in x.names
    ):
        return True
    for line in model.definitions:
        if isinstance(head, t.Ref) and isinstance(line.head, t.Ref) and line.head.name == head.name:
            slots = ([y for part in x.args[1:] for y in part.args] for x in (line.head, head))
            if unnamed(substitute(line.body, dict(zip(*slots, strict=False)))) == unnamed(body):
                return True
        elif str(line.head) == str(head) and unnamed(line.body) == unnamed(body):
            return True
    return isinstance(body, Symbol) and body.name == text(head).replace(" ", "")
