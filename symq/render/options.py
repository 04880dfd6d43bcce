"""What can be chosen about a document. The command line reads this, so it imports nothing slow."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from symq.errors import ModelError

FORMATS = ("tex", "pdf", "html", "md")
STYLES = ("article", "slides", "exercise", "fragment")
DETAILS = ("brief", "normal", "full")
METHODS = ("convolution", "mva")
# How the link to a picture begins in Markdown, until it is written to a file.
IMAGE = "data:image/svg+xml;base64,"


@dataclass(frozen=True)
class Options:
    """`symbols` maps names of the model's to those printed. `prefix` begins a fragment's labels.

    `method` is how the measures of a closed network are worked out.
    """

    format: str = "tex"
    style: str = "article"
    detail: str = "normal"
    templates: str | os.PathLike[str] | None = None
    symbols: Mapping[str, str] = field(default_factory=dict)
    prefix: str = ""
    method: str = "convolution"

    def __post_init__(self) -> None:
        _among(self.format, "format", FORMATS)
        _among(self.style, "style", STYLES)
        _among(self.detail, "level of detail", DETAILS)
        _among(self.method, "method", METHODS)
        if self.style == "slides" and self.format in ("html", "md"):
            raise ModelError("slides are made with Beamer", hint="write them to .tex or .pdf")
        if (self.style, self.format) == ("fragment", "pdf"):
            hint = r"write it to .tex, and \input that in a document"
            raise ModelError("a fragment cannot be typeset by itself", hint=hint)
        if self.templates is not None and not os.path.isdir(self.templates):
            raise ModelError(f"there is no folder of templates at {self.templates}")
        if not re.fullmatch(r"[A-Za-z0-9.-]*", self.prefix):
            hint = "use letters, digits, dots and hyphens"
            raise ModelError(f"`{self.prefix}` cannot begin a label", hint=hint)
        if self.prefix and self.style != "fragment":
            raise ModelError("only a fragment's labels have a prefix", hint="choose that style")


def _among(value: str, what: str, choices: Sequence[str]) -> None:
    if value not in choices:
        hint = f"choose {', '.join(choices[:-1])} or {choices[-1]}"
        raise ModelError(f"`{value}` is not a {what}", hint=hint)
