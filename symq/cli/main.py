"""The commands and their options. Each imports its work when it runs, so `--help` is instant."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

import symq
from symq.api.defaults import SECONDS
from symq.render.options import DETAILS, METHODS, STYLES

from .exits import finish
from .terminal import say

app = typer.Typer(
    add_completion=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

# Typer would list an argument with its Python type, so each is hidden, and described in an epilog.
_MODEL = "MODEL is a .symq or CSV file, a name from `symq list`, or a queue such as M/M/c."
_ENTRY = "ENTRY is a topic from `symq list`, or a MODEL. With none, every derivation is set."

Source = Annotated[str, typer.Argument(metavar="MODEL", hidden=True)]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="NAME=VALUE",
        help="Give one parameter a value, or each of 2..6. Repeatable.",
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
Output = Annotated[
    Path | None,
    typer.Option(
        "--output",
        "-o",
        metavar="FILE",
        readable=False,
        help="Write the worked solution to a .tex, .pdf, .html or .md file.",
    ),
]
Style = Annotated[str, typer.Option("--style", metavar="|".join(STYLES), help="What -o writes.")]
Detail = Annotated[
    str, typer.Option("--detail", metavar="|".join(DETAILS), help="How many steps to show.")
]
Method = Annotated[
    str,
    typer.Option("--method", metavar="|".join(METHODS), help="How -o works a closed network."),
]
Templates = Annotated[
    Path | None,
    typer.Option("--templates", metavar="DIR", help="Look for templates here first."),
]
Symbols = Annotated[
    list[str] | None,
    typer.Option("--symbol", metavar="NAME=SYMBOL", help="Typeset a name as another. Repeatable."),
]
Prefix = Annotated[
    str, typer.Option("--prefix", metavar="WORD", help="Begin a fragment's labels with this.")
]


def _print_version(asked: bool) -> None:
    if asked:
        say(f"symq {symq.__version__}")
        raise typer.Exit


@app.callback(
    epilog="To begin, try `symq solve M/M/1` or `symq prove jackson -o jackson.html`.\n\n"
    "Exit codes: 0, all is as asserted; 1, a claim is the opposite, or there is no stationary "
    "distribution; 2, bad input; 3, something is unknown."
)
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Prove stationary distributions of Markov chains and queueing networks."""


@app.command("prove", epilog=_MODEL)
def _prove(
    models: Annotated[list[str], typer.Argument(metavar="MODEL", hidden=True)],
    claims: Annotated[
        list[str] | None,
        typer.Option(
            "--claim",
            metavar="NAME",
            help="Examine this claim, not the file's: global, detailed, kolmogorov, kelly, "
            "partial, poisson, quasireversible, normalised, stationary, a further claim such as "
            "little, or a guessed measure. Repeatable.",
        ),
    ] = None,
    settings: Settings = None,
    json: Json = False,
    output: Output = None,
    style: Style = "article",
    detail: Detail = "normal",
    templates: Templates = None,
    symbols: Symbols = None,
    prefix: Prefix = "",
    method: Method = "convolution",
    timeout: Annotated[
        float, typer.Option(metavar="SECONDS", help="Leave a claim unknown after this long.")
    ] = SECONDS,
    certificate: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write the equations as SMT-LIB, for another solver."),
    ] = None,
) -> None:
    """Prove or refute a guess, for all states and parameters."""
    with finish(json) as ending:
        from .prove import prove
        from .request import Request, options_for

        options = options_for(output, style, detail, templates, symbols, prefix, method)
        request = Request(settings or (), timeout, json, output, claims or (), options, certificate)
        if len(models) == 1 and request.has_ranges:
            from .sweep import prove_each

            prove_each(models[0], request, ending)
        elif len(models) == 1:
            prove(models[0], request, ending)
        else:
            from .batch import prove_all

            prove_all(models, request, ending)


@app.command("solve", epilog=_MODEL)
def _solve(
    model: Source,
    settings: Settings = None,
    measures: Annotated[
        list[str] | None,
        typer.Option("--find", metavar="NAME=MEASURE", help="One more `find` line. Repeatable."),
    ] = None,
    json: Json = False,
    output: Output = None,
    style: Style = "article",
    detail: Detail = "normal",
    templates: Templates = None,
    symbols: Symbols = None,
    prefix: Prefix = "",
    method: Method = "convolution",
    timeout: Annotated[
        float, typer.Option(metavar="SECONDS", help="Leave the answer unknown after this long.")
    ] = SECONDS,
) -> None:
    """Find the stationary distribution and its measures."""
    with finish(json) as ending:
        from .request import Request, options_for
        from .solve import solve

        options = options_for(output, style, detail, templates, symbols, prefix, method)
        request = Request(
            settings or (), timeout, json, output, options=options, measures=measures or ()
        )
        if request.has_ranges:
            from .sweep import solve_each

            solve_each(model, request, ending)
        else:
            solve(model, request, ending)


@app.command("show", epilog=_MODEL)
def _show(
    model: Source,
    settings: Settings = None,
    language: Annotated[
        str, typer.Option("--as", metavar="symq|prism", help="The language to print it in.")
    ] = "symq",
) -> None:
    """Print a model as .symq text, to read or to edit."""
    with finish():
        from .show import show

        show(model, settings or (), language)


@app.command("list")
def _list() -> None:
    """List the bundled derivations: worked models to use as MODEL."""
    with finish():
        from .catalogue import list_derivations

        list_derivations()


@app.command("book", epilog=f"{_ENTRY}\n\n{_MODEL}")
def _book(
    output: Annotated[
        Path,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            readable=False,
            help="A .tex, .pdf, .html or .md file.",
        ),
    ],
    names: Annotated[list[str] | None, typer.Argument(metavar="ENTRY", hidden=True)] = None,
    title: Annotated[str, typer.Option(metavar="TEXT", help="The title of the book.")] = "",
    detail: Detail = "normal",
    templates: Templates = None,
    timeout: Annotated[
        float, typer.Option(metavar="SECONDS", help="Leave a claim unknown after this long.")
    ] = SECONDS,
) -> None:
    """Set the bundled derivations, or chosen ones, as one course text."""
    with finish() as ending:
        from .book import write_book
        from .request import Request, options_for

        options = options_for(output, "article", detail, templates, None)
        write_book(names or (), title, Request((), timeout, False, output, options=options), ending)
