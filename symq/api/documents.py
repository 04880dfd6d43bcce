"""The worked solution of a report or a solution, in each format."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypedDict, Unpack

from sympy import Basic

from symq.errors import ModelError
from symq.render.options import Options

from . import output


class Choices(TypedDict, total=False):
    """As the options of the same names on the command line. `symbols` may have SymPy symbols."""

    style: str
    detail: str
    templates: str | os.PathLike[str] | None
    symbols: Mapping[Any, Any]
    prefix: str
    method: str


class Markdown(str):
    """Text that a notebook shows typeset."""

    def _repr_markdown_(self) -> str:
        return str(self)


class Documented(ABC):
    @abstractmethod
    def _document(self, options: Options) -> str: ...

    def latex(self, **choices: Unpack[Choices]) -> str:
        """The worked solution, in LaTeX."""
        return self._document(_options("tex", choices))

    def html(self, **choices: Unpack[Choices]) -> str:
        """The worked solution, as a web page."""
        return self._document(_options("html", choices))

    def markdown(self, **choices: Unpack[Choices]) -> Markdown:
        """The worked solution, in Markdown. A notebook shows it typeset."""
        return Markdown(self._document(_options("md", choices)))

    def write(self, path: str | os.PathLike[str], **choices: Unpack[Choices]) -> None:
        """Write the worked solution to a .tex, .pdf, .html or .md file."""
        output.check_destination(path := Path(path))
        output.write(self._document(_options(output.format_of(path), choices)), path)


def _options(format: str, choices: Choices) -> Options:
    symbols = choices.get("symbols", {})
    if not isinstance(symbols, Mapping):
        raise ModelError("`symbols` must be a dictionary", hint='write it as {"mu": "nu"}')
    named = {_name(name): _name(symbol) for name, symbol in symbols.items()}
    fields: dict[str, Any] = {**choices, "symbols": named}
    return Options(format, **fields)


def _name(symbol: object) -> str:
    return str(getattr(symbol, "name", symbol) if isinstance(symbol, Basic) else symbol)
