"""Writing a worked solution to a file, in the format of its ending."""

from __future__ import annotations

import base64
import contextlib
import hashlib
import itertools
import os
import re
import shutil
import subprocess
import tempfile
import urllib.parse
import uuid
from pathlib import Path

from symq.errors import ModelError
from symq.render.options import FORMATS, IMAGE

ENDINGS = tuple(f".{name}" for name in FORMATS)

_QUIETLY = ["-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "main.tex"]
# The programs that each way of typesetting needs, and its commands.
_ENGINES = (
    (("latexmk", "pdflatex"), [["latexmk", "-norc", "-pdf", *_QUIETLY]]),
    (("tectonic",), [["tectonic", "--untrusted", "main.tex"]]),
    (("pdflatex",), 2 * [["pdflatex", *_QUIETLY]]),
)
_TYPESETTING_SECONDS = 300


def check_destination(path: Path) -> None:
    """Refuse a path that cannot be written, before any work is spent on it."""
    if path.suffix.lower() not in ENDINGS:
        raise ModelError(
            f"cannot tell what to write from the name {path}",
            hint=f"end the name in {', '.join(ENDINGS[:-1])} or {ENDINGS[-1]}",
        )
    if os.path.isdir(path):
        raise ModelError(f"cannot write {path}: it is a folder")
    if not os.path.isdir(path.parent):
        raise ModelError(f"cannot write {path}: there is no folder {path.parent}")


def format_of(path: Path) -> str:
    return path.suffix.lower()[1:]


def write(text: str, path: Path) -> None:
    """Write `text`, which is in the format of the ending. For a .pdf file it is LaTeX."""
    source = (_with_images_beside(text, path) if format_of(path) == "md" else text).encode()
    if format_of(path) != "pdf":
        return _replace(path, source)
    try:
        pdf = _typeset(source)
    except ModelError as error:
        kept = _keep(source, path)
        raise ModelError(f"{error.problem}; the LaTeX is in {kept}", hint=error.hint) from None
    _replace(path, pdf)


def _with_images_beside(markdown: str, path: Path) -> str:
    """GitHub shows only images that are files. Each is named by its content, so none is lost."""

    def saved(link: re.Match[str]) -> str:
        image = base64.b64decode(link[1])
        name = f"{path.stem}-{hashlib.sha256(image).hexdigest()[:8]}.svg"
        _replace(path.with_name(name), image)
        return f"]({urllib.parse.quote(name)})"

    return re.sub(rf"(?m)\]\({re.escape(IMAGE)}([\w+/=]+)\)$", saved, markdown)


class _CannotRun(ModelError):
    """A program failed, and not over anything in the document. So another may succeed."""


def _typeset(source: bytes) -> bytes:
    engines = [commands for needs, commands in _ENGINES if all(map(shutil.which, needs))]
    if not engines:
        raise ModelError(
            "no TeX program was found to make a PDF",
            hint="install TeX Live, MiKTeX or Tectonic (on Debian: texlive-latex-base, "
            "texlive-latex-recommended and texlive-pictures)",
        )
    for commands in engines[:-1]:
        with contextlib.suppress(_CannotRun):  # Such as MiKTeX's latexmk, without Perl.
            return _typeset_by(commands, source)
    return _typeset_by(engines[-1], source)


def _typeset_by(commands: list[list[str]], source: bytes) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "main.tex").write_bytes(source)
        for command in commands:
            _run(command, folder)
        try:
            return Path(folder, "main.pdf").read_bytes()
        except FileNotFoundError:
            raise _CannotRun(f"{commands[0][0]} made no PDF") from None


def _run(command: list[str], folder: str) -> None:
    try:
        done = subprocess.run(
            command,
            cwd=folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_TYPESETTING_SECONDS,
        )
    except OSError as error:
        raise _CannotRun(f"{command[0]} did not start: {error}") from None
    except subprocess.TimeoutExpired as error:
        raise ModelError(f"{command[0]} did not finish: {error}") from None
    if done.returncode:
        lines = (done.stdout + done.stderr).splitlines()
        cause = next((line for line in lines if line.startswith(("!", "error"))), "no reason given")
        kind = ModelError if cause.startswith("!") else _CannotRun  # TeX's own errors begin so.
        raise kind(f"{command[0]} failed ({cause.lstrip('! ')})")


def _keep(source: bytes, pdf: Path) -> Path:
    """Save the source beside `pdf`, but not over a file that the user may have edited."""
    suffixes = itertools.chain([""], (f"-{k}" for k in itertools.count(2)))
    paths = (pdf.with_name(f"{pdf.stem}{suffix}.tex") for suffix in suffixes)
    path = next(x for x in paths if not x.exists() or (x.is_file() and x.read_bytes() == source))
    _replace(path, source)
    return path


def _replace(path: Path, content: bytes) -> None:
    """An existing file is replaced in one step, by a complete one."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".symq-{uuid.uuid4().hex}")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise ModelError(f"cannot write {path}: {error.strerror}") from None
    finally:
        draft.unlink(missing_ok=True)
