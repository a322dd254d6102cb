"""From bytes to the lines that matter, whichever editor or system saved them."""

import codecs
import re
from collections.abc import Iterator

from dikin.errors import InputError
from dikin.formats.source import LineError, Source
from dikin.memory import require

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
WIDE_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
# A line costs its string, its number and their places in two lists, and later a row of a table.
BYTES_PER_LINE = 200


class Decoded:
    """The text of a file in pieces of whole lines, each of which ends with a line feed."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self.guessed_encoding = False
        self.ends_with_space = True

    def __iter__(self) -> Iterator[str]:
        lines, pending, size = 0, [], 0
        for text in self._texts():
            pending.append(text)
            size += len(text)
            # A carriage return at the end may be the first half of a line break.
            end = max(text.rfind("\n"), text.rstrip("\r").rfind("\r")) + 1
            if not end:
                require(8 * size, f"line {lines + 1}")
                continue
            piece = _tidy("".join([*pending[:-1], text[:end]]), lines)
            pending, size = [text[end:]], len(text) - end
            lines += piece.count("\n")
            yield piece
        # DOS programs end a file with Ctrl-Z.
        if piece := _tidy("".join(pending), lines).rstrip("\x1a"):
            self.ends_with_space = piece[-1].isspace()
            yield piece + "\n"

    def _texts(self) -> Iterator[str]:
        decoder = None
        for index, chunk in enumerate(self._source.chunks()):
            if index == 0:
                if wide := [each for each in WIDE_ENCODINGS if _starts_as(chunk, each)]:
                    yield from self._wide_texts(wide[0])
                    return
                chunk = chunk.removeprefix(codecs.BOM_UTF8)
            if decoder is None and not chunk.isascii():
                encoding = next(filter(self._is_in, ("utf-8", "cp1252")), "latin-1")
                self.guessed_encoding = encoding != "utf-8"
                decoder = codecs.getincrementaldecoder(encoding)()
            yield chunk.decode("ascii") if decoder is None else decoder.decode(chunk)

    def _wide_texts(self, encoding: str) -> Iterator[str]:
        try:
            yield from codecs.iterdecode(self._source.chunks(), encoding)
        except UnicodeDecodeError:
            raise InputError(f"the {encoding.upper()} text is truncated or damaged") from None

    def _is_in(self, encoding: str) -> bool:
        try:
            for _ in codecs.iterdecode(self._source.chunks(), encoding):
                pass
        except UnicodeDecodeError:
            return False
        return True


class Text:
    """The lines that are neither blank nor comments, each with its number in the file.

    Of the comments, only the first line of each of the `directives` is kept.
    """

    def __init__(
        self, source: Source, comment_marks: str, directives: tuple[str, ...] = ()
    ) -> None:
        self.lines: list[str] = []
        self.numbers: list[int] = []
        self.directives: dict[str, int] = {}
        decoded, number = Decoded(source), 0
        for piece in decoded:
            first = number + 1
            for number, line in enumerate(piece[:-1].split("\n"), first):
                if not (stripped := line.strip()):
                    continue
                if stripped[0] not in comment_marks:
                    self.lines.append(line)
                    self.numbers.append(number)
                elif stripped.upper() in directives:
                    self.directives.setdefault(stripped.upper(), number)
            require(BYTES_PER_LINE * len(self.lines), f"reading beyond line {number}")
        if not self.lines:
            raise InputError("the file is empty")
        # In a format without an end mark, only a line break shows that a number is whole.
        if not decoded.ends_with_space and self.numbers[-1] == number:
            source.doubts.append(
                f"line {number}: the file ends without a line break, so it may be truncated"
            )


def _tidy(text: str, lines_before: int) -> str:
    text = text.replace("\ufeff", "")
    if "\r" in text:
        text = re.sub("\r\r?\n|\r", "\n", text)
    if "\0" in text:
        line = lines_before + text.count("\n", 0, text.index("\0")) + 1
        raise LineError(line, "there is a zero byte: the file is binary or damaged")
    return text


def _starts_as(content: bytes, encoding: str) -> bool:
    """Whether the first character is a byte-order mark or ASCII, as it is in every format."""
    first = content[: len(" ".encode(encoding))].decode(encoding, errors="replace")
    return first == "\ufeff" or "\0" < first < "\x80"
