"""Worked solutions for the tests of formats and styles, each derived once."""

from functools import cache

from symq.derivation.proof import derive
from symq.readers.load import load
from symq.render.document import render
from symq.render.options import Options
from symq.tactics.prove import prove

HOSTILE = (
    r"<script>alert(1)</script> \input{x} \fi $a$ *b* _c_ [d](e) ((( 7*7 ))) 50% & {f} ~~g~~ |"
)


@cache
def derivation(name):
    model = load(name)
    return derive(model, prove(model, [x.claim for x in model.assertions]))


def written(name, **choices):
    return render(derivation(name), Options(**choices))
