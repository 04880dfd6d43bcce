"""What the solver's tests share: solving text, reading a value, and pasting pi back."""

from dataclasses import replace
from fractions import Fraction

from paths import MODELS

from symq.api.solving import solve
from symq.kernel import terms as t
from symq.model.evaluate import evaluate
from symq.model.specialise import specialise
from symq.model.spelling import text
from symq.model.text import model_text
from symq.readers.language import read_model
from symq.readers.load import load
from symq.tactics.prove import prove

RATES = "param lambda, mu > 0\n"


def model(source, settings=""):
    """From text, a file under tests/models, or Kendall's notation, without its guess."""
    is_text, is_file = "\n" in source, "." in source
    found = read_model(source, "test") if is_text else load(MODELS / source if is_file else source)
    heads = {x.name.name: x.name for x in found.parameters}
    pairs = (pair.split("=") for pair in settings.split())
    values = {heads[name]: t.number(Fraction(value)) for name, value in pairs}
    return specialise(replace(found, guess=None, assertions=(), reversed=()), values)


def solved(source, settings=""):
    solution = solve(model(source, settings))
    assert solution.verdict == "proved", solution.reason
    return solution


def shown(solution):
    return {x.name: text(x.shown) for x in solution.values}


def exact(values):
    return {x.name: t.fraction(x.exact) for x in values}


def at(term, **numbers):
    """The value of `term`. A Python keyword takes an underscore."""
    names = {name.rstrip("_"): value for name, value in numbers.items()}
    return evaluate(term, {x: names[x.name] for x in term.free_symbols if x.name in names})


def pasted(source, solution):
    """The verdict on the text of pi, as the guess in the model's own file."""
    chain = model(source)
    lines = [model_text(replace(chain, parameters=(*chain.parameters, *solution.roots)))]
    lines += [f"assume {text(x)}" for x in solution.conditions]
    lines += [f"guess pi = {text(solution.pi)}"]
    return prove(read_model("\n".join(lines), "pasted"), ["stationary"])[0].verdict
