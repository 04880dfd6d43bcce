"""A release's model files get the same exit codes, verdicts and values, under the same keys."""

import json
import random
import zipfile
from contextlib import suppress
from fractions import Fraction

import freeze
import pytest

import symq
from symq.kernel.syntax import free
from symq.model.evaluate import evaluate
from symq.model.exact import Undefined
from symq.readers.language import read_expression
from symq.readers.load import load

pytestmark = pytest.mark.lowest

ANSWERS = freeze.recorded("answers")
# Compared by their values, as they may be spelt in another way.
FORMULAS = {"pi", "exact", "holds_if", "rates", "probabilities", "absorption", "load", "servers"}
# Only their keys and types are compared: prose, and one choice among many that are right.
FREE = {"reason", "problem", "hint", "cited", "counterexample", "reversed", "formulas", "cases"}
FREE |= {"guess", "definitions"}


def sample(symbol, seed):
    choice = random.Random(f"{symbol.name} {seed}")
    return choice.randint(1, 3) if symbol.is_integer else Fraction(choice.randint(1, 6), 7)


def values(formula, source):
    """The value at each sample point where there is one."""
    term, found = read_expression(formula, load(source)), {}
    for seed in range(12):
        with suppress(Undefined):
            found[seed] = evaluate(term, {x: sample(x, seed) for x in free(term)})
    return found


def agree(old, new, source):
    old, new = values(old, source), values(new, source)
    return {old[seed] == new[seed] for seed in old.keys() & new} == {True}


def check(old, new, source, keys=()):
    """`new` has all that `old` has, which is found under `keys`. What was null may be known now."""
    is_free = FREE.intersection(keys)
    if old is None or old == new:
        return
    assert type(new) is type(old), keys
    if isinstance(old, dict):
        assert old.keys() <= new.keys(), keys
        for key, value in old.items():
            # The conditions of a solver's guess are in terms of its own abbreviations.
            name = "guess" if key == "conditions" and "guess" in old else key
            check(value, new[key], old.get("model", source), (*keys, name))
    elif keys[-1] == "conditions":
        old, new = (" and ".join(f"({x})" for x in ("0 < 1", *parts)) for parts in (old, new))
        assert agree(old, new, source), keys
    elif isinstance(old, list):
        for pair in zip(old, new, strict=not is_free):
            check(*pair, source, keys)
    elif is_free:
        return
    elif keys[-1] == "decimal":
        assert float(new) == pytest.approx(float(old)), keys
    else:
        assert FORMULAS.intersection(keys), f"{keys} was {old!r}, and is {new!r}"
        assert agree(old, new, source), keys


@pytest.mark.parametrize(("command", "answer"), ANSWERS, ids=[name for name, _ in ANSWERS])
def test_the_answer_is_the_released_one(run, monkeypatch, command, answer):
    monkeypatch.chdir(freeze.HERE / "models")
    code, out, _ = run(*command.split(), "--json")
    assert code == answer["exit"]
    check(answer["json"], json.loads(out), command.split()[1])


def test_another_spelling_is_taken_but_no_other_answer():
    old = {"verdict": "proved", "pi": "(lambda / mu)^n", "conditions": ["lambda < mu"]}
    check(old, old | {"pi": "lambda^n / mu^n", "conditions": ["mu > lambda"], "new": 1}, "M/M/1")
    for change in ({"pi": "lambda / mu"}, {"pi": None}, {"conditions": []}, {"verdict": "unknown"}):
        with pytest.raises(AssertionError):
            check(old, old | change, "M/M/1")


@pytest.mark.parametrize(
    "path", sorted(freeze.HERE.glob("derivations-*.zip")), ids=lambda x: x.stem
)
def test_every_released_derivation_is_still_read(path):
    with zipfile.ZipFile(path) as release:
        models = [symq.parse(release.read(name).decode()) for name in release.namelist()]
    assert len(set(models)) == len(models) > 100
