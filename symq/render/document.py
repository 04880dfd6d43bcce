"""A worked solution in any style and format. Each is made from the LaTeX of its sections.

What only some documents need is imported when it is, as that would take a tenth of a short run.
"""

from __future__ import annotations

import hashlib
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from symq.derivation.detail import in_full
from symq.derivation.outline import Derivation
from symq.derivation.proof import derive
from symq.kernel.terms import Term
from symq.model.model import Model
from symq.theory.solution import Solution
from symq.theory.verdicts import Result

from .latex import environment, finished
from .markdown import markdown
from .notation import Notation
from .once import marked
from .options import Options
from .sandbox import blaming
from .symbols import check_symbols


def latex(
    model: Model, results: Sequence[Result], conditions: Mapping[str, Term] | None = None
) -> str:
    """An article. `conditions` has, for some refuted claims, what would make them true."""
    return of_proof(model, results, conditions or {}, Options())


def of_proof(
    model: Model, results: Sequence[Result], conditions: Mapping[str, Term], options: Options
) -> str:
    with in_full(options.detail == "full"):
        return render(derive(model, results, conditions), options)


def of_solution(model: Model, solution: Solution, options: Options) -> str:
    from symq.derivation.solution import derive_solution

    with in_full(options.detail == "full"):
        return render(derive_solution(model, solution, options.method), options)


def render(derivation: Derivation, options: Options) -> str:
    """The text of the file, or for a PDF its LaTeX."""
    check_symbols(options.symbols, Notation(derivation.model).names)
    if options.method == "mva":
        from symq.derivation.exercises.networks import require_mean_values

        require_mean_values(derivation.sections)
    source = _filled(f"{options.style}.tex.j2", derivation, options)
    if options.style == "fragment":
        digest = hashlib.sha256(source.encode()).hexdigest()
        source = _prefixed(source, options.prefix or digest[:6])
    return converted(source, options)


def converted(source: str, options: Options) -> str:
    """LaTeX of ours in the format that `options` ask for."""
    if options.format == "html":
        from .html import html

        return html(source, options)
    return markdown(source) if options.format == "md" else source


def fragment(
    derivation: Derivation, prefix: str, options: Options | None = None, book: str = ""
) -> str:
    """The sections alone, as LaTeX in which every label begins with `prefix` and a colon.

    For a lesson, `book` is a key that it shares with those about the same chain and guess.
    """
    return _prefixed(_filled("sections.tex.j2", derivation, options or Options(), book), prefix)


def _filled(name: str, derivation: Derivation, options: Options, book: str = "") -> str:
    with blaming(options.templates):
        templates = environment(derivation.model, options)
        if book:
            templates.globals["book"], templates.filters["once"] = book, marked
        templates.filters["embedded"] = partial(_embedded, options=options)
        tex = templates.filters["tex"]
        context = {"n": tex(derivation.state), "m": tex(derivation.other), **vars(derivation)}
        return finished(templates.get_template(name).render(context))


def _embedded(derivation: Derivation, place: int, node: str = "", *, options: Options) -> str:
    """The sections about another model, one level down and without numbers.

    A network puts the name of a `node` before those of its variables. Here it is left off.
    """
    names = (x.symbol.name for x in derivation.model.variables if node)
    symbols = {name: name.removeprefix(f"{node}_") for name in names}
    source = fragment(derivation, f"node{place}", replace(options, symbols=symbols))
    return re.sub(r"\\((?:sub)?section)\*?\{", r"\\sub\1*{", source)


def _prefixed(source: str, prefix: str) -> str:
    return re.sub(r"\\(label|ref|eqref)\{", lambda found: f"{found[0]}{prefix}:", source)
