"""What a book says only once.

Its lessons are written apart, so each marks such a passage, with shorter words that may take its
place. The marks are lines of TeX comments, which no user's text can hold.
"""

from __future__ import annotations

import hashlib
import re
from dataclasses import dataclass, field

_PASSAGE = re.compile(r"(?ms)^%once (\w+)\n(.*?)^%again \1\n(.*?)^%end \1\n")
_LABEL = re.compile(r"\\label\{(.*?)\}")
_TITLE = re.compile(r"\\ref\{[^{}]*:title\}")


def in_full(text: str, key: str, again: str = "") -> str:
    """The filter `once` in a document that stands alone."""
    return text


def marked(text: str, key: str, again: str = "") -> str:
    """The filter `once` in a lesson. Passages with the same `key` say the same."""
    mark = hashlib.sha256(ascii(key).encode()).hexdigest()[:16]
    text, again = (x.strip("\n") + "\n" if x.strip() else "" for x in (text, again))
    return f"%once {mark}\n{text}%again {mark}\n{again}%end {mark}\n"


@dataclass
class Said:
    """For each passage so far, the label of its lesson's title, and the labels in it."""

    passages: dict[str, tuple[str, list[str]]] = field(default_factory=dict)
    moved: dict[str, str] = field(default_factory=dict)

    def once(self, source: str, title: str) -> str:
        """`source` without what has been said. References to that lead to where it was said."""
        return re.sub(
            r"(?<=ref\{)[^{}]*",
            lambda label: self._place(label[0]),
            self._shortened(source, title),
        )

    def _shortened(self, source: str, title: str) -> str:
        def choose(passage: re.Match[str]) -> str:
            mark, text, again = passage.groups()
            labels = _LABEL.findall(text)
            if mark not in self.passages:
                self.passages[mark] = title, labels
                return self._shortened(text, title)
            first, kept = self.passages[mark]
            self.moved |= zip(labels, kept, strict=False)
            return _TITLE.sub(lambda _: rf"\ref{{{first}}}", again)

        return _PASSAGE.sub(choose, source)

    def _place(self, label: str) -> str:
        return self._place(self.moved[label]) if self.moved.get(label, label) != label else label
