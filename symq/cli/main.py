"""The commands and their options. Each imports its work when it runs, so `--help` is instant."""

from __future__ import annotations

from typing import Annotated

import typer

import symq

from .exits import finish

app = typer.Typer(
    add_completion=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

_MODEL = "A .symq or CSV file, a bundled derivation, or a queue such as M/M/c."

Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Give a parameter a value. Repeatable."),
]


def _print_version(asked: bool) -> None:
    if asked:
        print(f"symq {symq.__version__}")
        raise typer.Exit


@app.callback(
    epilog="Exit codes: 0, all is as asserted; 1, something is the opposite; 2, bad input; "
    "3, something is unknown."
)
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Prove stationary distributions of Markov chains and queueing networks."""


@app.command("show")
def _show(
    model: Annotated[str, typer.Argument(metavar="MODEL", help=_MODEL)], settings: Settings = None
) -> None:
    """Print a model as .symq text, to read or to edit."""
    with finish():
        from .show import show

        show(model, settings or ())


@app.command("list")
def _list() -> None:
    """List the bundled derivations."""
    with finish():
        from .catalogue import list_derivations

        list_derivations()


def main() -> None:
    app(prog_name="symq")
