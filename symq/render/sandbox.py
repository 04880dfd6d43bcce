"""Where templates are found, and what they may do.

Jinja2's sandbox hides private attributes, but lets a template call any public method, and many
of SymPy's run a string as Python. So only our own functions and those of plain data are in reach.
"""

from __future__ import annotations

import os
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.util import cache_from_source
from pathlib import Path
from pickle import UnpicklingError
from types import ModuleType
from typing import Any

import jinja2
from jinja2 import (
    ChoiceLoader,
    FileSystemBytecodeCache,
    FileSystemLoader,
    PrefixLoader,
    StrictUndefined,
    TemplateNotFound,
    TemplateSyntaxError,
    pass_context,
)
from jinja2.bccache import Bucket
from jinja2.sandbox import SandboxedEnvironment
from sympy import Basic

from symq import resources
from symq.errors import ModelError, Place

Folder = str | os.PathLike[str] | None

_KINDS = ("latex", "html")
_TRUSTED = ("symq.kernel.terms", "symq.model.model", "symq.derivation.", "symq.render.", "jinja2.")
_DATA = (str, int, tuple, list, dict, set, frozenset)


class _Compiled(FileSystemBytecodeCache):
    """Compiling the templates takes a quarter of a short run, and each Sandbox would do it anew.

    Ours are kept beside this module's bytecode, where Python may write that. A user's are kept
    only in memory.
    """

    def __init__(self) -> None:
        super().__init__(str(Path(cache_from_source(__file__)).parent), "%s.jinja")
        self.known: dict[str, Bucket] = {}
        self.ours: set[str] = set()

    def get_cache_key(self, name: str, filename: str | None = None) -> str:
        key = super().get_cache_key(name, filename)
        if filename and Path(filename).is_relative_to(resources.templates()):
            self.ours.add(key)
        return key

    def get_source_checksum(self, source: str) -> str:
        """The code also depends on Jinja2, and on the options that this module gives it."""
        made_by = f"{jinja2.__version__} {os.stat(__file__).st_mtime_ns}"
        return super().get_source_checksum(f"{made_by} {source}")

    def load_bytecode(self, bucket: Bucket) -> None:
        if (known := self.known.get(bucket.key)) and known.checksum == bucket.checksum:
            bucket.code = known.code
        elif bucket.key in self.ours:
            with suppress(OSError, EOFError, UnpicklingError):
                super().load_bytecode(bucket)

    def dump_bytecode(self, bucket: Bucket) -> None:
        self.known[bucket.key] = bucket
        if bucket.key in self.ours and not sys.dont_write_bytecode:
            with suppress(OSError):
                super().dump_bytecode(bucket)


_COMPILED = _Compiled()


class Sandbox(SandboxedEnvironment):
    """LaTeX is full of braces, so tags are ((* *)), values ((( ))) and comments ((= =)).

    A template in `folder` comes before ours of the same name, which is still there as symq/NAME.
    """

    def __init__(self, folder: Folder = None) -> None:
        ours = FileSystemLoader([resources.templates() / kind for kind in _KINDS])
        theirs = [] if folder is None else [Path(folder, kind) for kind in ("", *_KINDS)]
        super().__init__(
            "((*", "*))", "(((", ")))", "((=", "=))",
            trim_blocks=True,
            lstrip_blocks=True,
            keep_trailing_newline=True,
            undefined=StrictUndefined,
            # Filters differ from model to model, so these two keep their values out of the code.
            optimized=False,
            finalize=pass_context(lambda _, value: value),
            bytecode_cache=_COMPILED,
            loader=ChoiceLoader([PrefixLoader({"symq": ours}), FileSystemLoader(theirs), ours]),
        )  # fmt: skip

    def is_safe_attribute(self, obj: Any, attr: str, value: Any) -> bool:
        return super().is_safe_attribute(obj, attr, value) and _is_harmless(value)


def _is_harmless(value: object) -> bool:
    if not callable(value) or isinstance(value, Basic):
        return not isinstance(value, ModuleType)
    if type(getattr(value, "__self__", None)) in _DATA:
        return True
    return str(getattr(value, "__module__", "")).startswith(_TRUSTED)


@contextmanager
def blaming(folder: Folder) -> Iterator[None]:
    """What goes wrong in a template from `folder` is bad input, at its line."""
    try:
        yield
    except Exception as error:
        if folder is None or isinstance(error, ModelError):
            raise
        place = _place(error, Path(folder).resolve())
        if isinstance(error, UnicodeDecodeError):
            raise ModelError(f"a template in {folder} is not in UTF-8", place) from None
        if place is None:
            problem = f"the templates in {folder} do not work with symq's: {_cause(error)}"
            raise ModelError(problem) from None
        raise ModelError(_cause(error), place) from None


def _cause(error: Exception) -> str:
    if isinstance(error, TemplateNotFound):
        return f"there is no template {error.name}"
    if isinstance(error, RecursionError):
        return "the template includes itself; ours of the same name is symq/NAME"
    return str(error.message if isinstance(error, TemplateSyntaxError) else error)


def _place(error: Exception, folder: Path) -> Place | None:
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        if frame.filename.endswith(".j2") and Path(frame.filename).resolve().is_relative_to(folder):
            return Place(frame.filename, frame.lineno or 1, 1, frame.line or "")
    return None
