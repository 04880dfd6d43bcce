"""Any text gives a model or a located error. SYMQ_FUZZ=5000 asks for a longer, random run."""

import os
import re

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from paths import MODELS

from symq.errors import ModelError
from symq.model.text import model_text
from symq.readers.language import read_model
from symq.readers.load import load
from symq.readers.tables import read_table

fuzz = settings(
    max_examples=int(os.environ.get("SYMQ_FUZZ", "120")),
    derandomize="SYMQ_FUZZ" not in os.environ,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)

FOLDER = MODELS
SIGNS = [*"()[]{},;:=<>+-*/^!~\"'$#%\\|.\n\t λμ²ⁿ₁ᵢ½∞√⌊⌋é", "\n  ", "..", "->", "e[1]", "[]"]
WORDS = re.findall(
    r"\S+",
    "0 1 2 -1 0.5 1,5 1,250 1e9 9^9^9 n i j J e pi mu inf true in at when for if else and not mod "
    "sum( all( min( len( flow( mean( insert( param state let where guess find node route Total",
)
tokens = st.sampled_from(SIGNS + WORDS)
NAMES = """\
param p, f(k) > 0
param c in 1..
param r[i] real for i in 1..c
let w = [1, 2]
let g(y) = y + n
state n in 0..
state s in {on, off}
state v[i] in 0.. for i in 1..c
state x in sequences of 1..c
a: n -> 0 at p
"""
FORMS = [
    *(f"@ {sign} @" for sign in ("+", "-", "*", "/", "^", "mod", "", "=", "<", "and", "or")),
    *(f"{name}(@)" for name in ("", "", "-", "f", "g", "abs", "sqrt", "len", "mean", "prob")),
    *(f"{name}[@]" for name in ("", "r", "w", "v", "x", "e", "(@)")),
    *(f"{name}(@ for k in @..@)" for name in ("sum", "prod", "all")),
    *("-@", "(@)!", "(not @)", "(@ if @ else @)", "binomial(@, @)", "remove(@, @)", "[@, @]"),
]
STATEMENTS = [
    *("guess pi = @", "let z = @", "let z(k) = @", "find L = @", "assume @", "where @", "text $@$"),
    *("b: n -> @ at @", "b: v -> v + @ at 1", "b: v[@] -> @ at 1", "b[@]: s -> @ at 1 when @"),
    *("param z in (@, @]", "state z in @..@", "node z: ps(@) at @", "output a[@]"),
]


def fill(forms, parts):
    def filled(form):
        holes = st.tuples(*[parts] * form.count("@"))
        return holes.map(lambda values: form.replace("@", "{}").format(*values))

    return st.one_of([filled(form) for form in forms])


leaves = st.sampled_from([*"012nnpcksvxw", "-1", "1/2", "on", "true"])
expressions = st.recursive(leaves, lambda parts: fill(FORMS, parts), max_leaves=6)


@st.composite
def mutants(draw, pattern):
    """One of the sample files with a few words replaced, added or removed."""
    path = draw(st.sampled_from(sorted(FOLDER.rglob(pattern))))
    parts = re.findall(r"\w+|\s+|.", path.read_text(encoding="utf-8"))
    for _ in range(draw(st.integers(1, 3))):
        k = draw(st.integers(0, len(parts) - 1))
        new = draw(tokens | st.sampled_from(parts) | st.just(""))
        parts[k] = draw(st.sampled_from([new, f"{parts[k]} {new} ", parts[k] + new]))
    return "".join(parts)


def check(read, source):
    try:
        model = read(source)
    except ModelError as error:
        assert error.place and error.place.line >= 1 and error.place.column >= 1
        assert error.problem and error.hint
    else:
        assert read_model(model_text(model)) == model


@fuzz
@given(mutants("*.symq") | st.lists(tokens).map(" ".join) | st.text())
def test_any_text_as_a_model(text):
    check(read_model, text)


@fuzz
@given(fill(STATEMENTS, expressions))
def test_any_expression_in_any_statement(line):
    check(read_model, NAMES + line)


cells = st.sampled_from(["0", "1", "-1", "", "1/2", "p", "1-p", "a", "b"]) | tokens
grids = st.lists(st.lists(cells, min_size=1, max_size=4).map(",".join), max_size=5).map("\n".join)


@fuzz
@given(mutants("*.csv") | grids | st.text())
def test_any_text_as_a_matrix(text):
    check(read_table, text)


@fuzz
@given(data=st.binary(), ending=st.sampled_from(["symq", "csv"]))
def test_any_bytes_as_a_file(tmp_path, data, ending):
    (path := tmp_path / f"model.{ending}").write_bytes(data)
    check(load, path)
