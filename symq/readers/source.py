"""From the bytes of a file to statements that know where they stand."""

from __future__ import annotations

import codecs
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from symq.errors import ModelError, Place

MAX_FILE_SIZE = 1_000_000
MAX_LINES = 100_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f\x7f-\x9f\ud800-\udfff]")
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u202a-\u202e\u2060-\u2069\xad]")
_LINE_END = re.compile("\r{1,2}\n|[\n\r\x85\u2028\u2029]")


def file_text(path: str | Path, limit: int = MAX_FILE_SIZE) -> str:
    """The text of a file in any of the encodings that editors and spreadsheets write."""
    try:
        with open(path, "rb") as file:
            data = file.read(4 * limit + 8)
    except OSError as error:
        problem = f"cannot read {path}: {error.strerror}"
        raise ModelError(problem, hint="check the name of the file") from None
    return _decode(data)


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, "replace")
    if 4 * data.count(0) > len(data):  # UTF-16 without a mark: each ASCII letter has a zero byte
        little = data[1::2].count(0) > data[::2].count(0)
        return data.decode("utf-16-le" if little else "utf-16-be", "replace")
    # Whatever is not UTF-8 is Windows-1252, byte by byte: a file may have been edited in both.
    return re.sub(
        "[\udc80-\udcff]",
        lambda byte: byte[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace"),
        data.decode("utf-8", "surrogateescape"),
    )


def lines(text: str, file: str, limit: int = MAX_FILE_SIZE) -> list[str]:
    """The lines of `text`, with plain spaces and nothing invisible."""
    if len(text) > limit:
        problem = f"the file has more than {limit:,} characters"
        raise ModelError(problem, Place(file, 1, 1), "write similar lines once, with `for`")
    text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text.removesuffix("\x1a")))
    found = [re.sub(r"[^\S\t ]", " ", line) for line in _LINE_END.split(text, MAX_LINES)]
    if len(found) > MAX_LINES:
        problem = f"the file has more than {MAX_LINES:,} lines"
        raise ModelError(problem, Place(file, MAX_LINES, 1), "write similar lines once, with `for`")
    for number, line in enumerate(found, 1):
        if match := _CONTROL.search(line):
            problem = f"this is not plain text: it has the control character U+{ord(match[0]):04X}"
            raise ModelError(problem, Place(file, number, match.start() + 1), "save it as UTF-8")
    return found


@dataclass(frozen=True)
class Passage:
    """Some whole lines of a file, the first of which has the number `line`."""

    text: str
    file: str
    line: int = 1

    def place(self, offset: int) -> Place:
        start = self.text.rfind("\n", 0, offset) + 1
        line = self.line + self.text.count("\n", 0, start)
        return Place(self.file, line, offset - start + 1, self.text[start:].partition("\n")[0])

    def error(self, offset: int, problem: str, hint: str) -> ModelError:
        return ModelError(problem, self.place(offset), hint)


def statements(text: str, file: str, first: int = 1) -> list[Passage]:
    """Each line with the lines that are indented under it. The whole text may be indented."""
    found = [line.replace("\t", " ") for line in lines(text, file)]
    spans: list[list[int]] = []
    margin = MAX_FILE_SIZE
    for number, line in enumerate(found):
        if not (content := line.lstrip()) or content.startswith(("#", "```")):
            continue
        if (indent := len(line) - len(content)) > margin:
            spans[-1][1] = number
        else:
            margin = indent
            spans.append([number, number])
    return [Passage("\n".join(found[a : b + 1]), file, a + first) for a, b in spans]
