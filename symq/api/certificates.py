"""Writing the certificate of a proved claim into a folder."""

from __future__ import annotations

import os
from pathlib import Path

from symq.api.proving import kept
from symq.api.worker import Fault, Worker
from symq.errors import ModelError
from symq.export.certificate import Certificate, certificate
from symq.export.smtlib import HEADER
from symq.model.model import Model


def check_folder(folder: Path) -> None:
    """Refuse a place that cannot hold files, before any work is spent on it."""
    if os.path.lexists(folder) and not os.path.isdir(folder):
        raise ModelError(f"cannot write certificates in {folder}: it is not a folder")


def write(worker: Worker, model: Model, claim: str, seconds: float, folder: Path) -> str:
    """Replace the files of an earlier certificate of `claim`, and say what was done."""
    try:
        found = worker.call(2 * seconds, _certificate, model, claim, seconds)
    except (TimeoutError, Fault) as error:
        found = Certificate({}, str(error) or "time ran out")
    if not found.files:
        return f"No certificate for {claim}: {found.why}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        ours = [x for x in folder.glob(f"{claim}-*.smt2") if _is_certificate(x)]
        if others := [x for x in map(folder.joinpath, found.files) if x.exists() and x not in ours]:
            raise ModelError(f"{others[0]} is not a certificate", hint="choose another folder")
        for path in ours:
            path.unlink()
        for name, script in found.files.items():
            (folder / name).write_text(script, encoding="ascii")
    except OSError as error:
        raise ModelError(f"cannot write certificates in {folder}: {error.strerror}") from None
    return f"Wrote {len(found.files)} files for {claim} in {folder}"


def _is_certificate(path: Path) -> bool:
    return path.is_file() and path.read_bytes().startswith(HEADER.encode())


def _certificate(model: Model, claim: str, seconds: float) -> Certificate:
    """In the worker, which has kept the proof."""
    return certificate(model, kept(model, claim, seconds), seconds)
