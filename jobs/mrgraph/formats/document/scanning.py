"""A document's text as a stream, with a bounded look ahead and the number of the current line."""

from __future__ import annotations

import codecs
import io
import re
from collections.abc import Iterator

from mrgraph.errors import InputError
from mrgraph.formats import limits
from mrgraph.formats.text import streams
from mrgraph.formats.text.sampling import Sample
from mrgraph.terms import LINKS, flag

_READ_BYTES = 1 << 20
TOO_LONG = f"an element is not closed within the limit of {limits.ELEMENT_BYTES >> 20} MiB"
TOO_DEEP = f"it is nested past the limit of {limits.NESTING} levels"


def checked_size(sample: Sample) -> int:
    """The document's decompressed size, which must be within the limit. Measuring it first is far
    quicker than parsing up to the limit."""
    size = len(sample.head) if sample.is_whole else sample.entry.size
    if sample.compression and not sample.is_whole:
        with streams.opened(sample.path, sample.compression) as stream:
            size = 0
            while size <= limits.DOCUMENT_BYTES and (data := stream.read(_READ_BYTES)):
                size += len(data)
    if size > limits.DOCUMENT_BYTES:
        raise InputError(
            f"it is larger than the limit of {limits.DOCUMENT_BYTES >> 20:,} MiB for a file that "
            f"one process must parse; export a table of {LINKS}, which may have any size",
            sample.path,
        )
    return size


def texts(sample: Sample) -> Iterator[str]:
    """The text in pieces, with LF for every line end."""
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(sample.encoding)(), True)
    line = 1
    with streams.opened(sample.path, sample.compression) as stream:
        while True:
            data = stream.read(_READ_BYTES)
            try:
                text = decoder.decode(data, final=not data)
            except UnicodeError as error:
                line += data.count(b"\n", 0, getattr(error, "start", 0))
                cause = (
                    f"the text is not valid {sample.encoding}; name the file's {flag('--encoding')}"
                )
                raise InputError(cause, sample.path, line) from None
            yield text.removeprefix("\ufeff") if line == 1 else text
            line += text.count("\n")
            if not data:
                return


class Scanner:
    """A sliding window on a document. From `at` on, `text` holds either all the rest or at least as
    much as the longest element that is allowed."""

    def __init__(self, sample: Sample) -> None:
        self.path, self._texts = sample.path, texts(sample)
        self.text, self.at, self.is_last = "", 0, False
        self._line, self._counted = 1, 0

    @property
    def line(self) -> int:
        self._line += self.text.count("\n", self._counted, self.at)
        self._counted = self.at
        return self._line

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.path, self.line)

    def fill(self) -> None:
        if self.is_last or len(self.text) - self.at > limits.ELEMENT_BYTES:
            return
        self._line, self._counted = self.line, 0
        held = [self.text[self.at :]]
        while sum(map(len, held)) <= 2 * limits.ELEMENT_BYTES and not self.is_last:
            text = next(self._texts, None)
            self.is_last = text is None
            held.append(text or "")
        self.text, self.at = "".join(held), 0

    def tokens(self, pattern: re.Pattern[str]) -> Iterator[re.Match[str]]:
        """The pattern's consecutive matches. Each moves `at`, so `line` is where a token ends."""
        while True:
            self.fill()
            stop = len(self.text) - (0 if self.is_last else limits.ELEMENT_BYTES)
            for found in pattern.finditer(self.text, self.at):
                if found.end() == len(self.text) and not self.is_last:
                    raise self.error(TOO_LONG)
                self.at = found.end()
                yield found
                if self.at >= stop:
                    break
            if self.is_last:
                return
