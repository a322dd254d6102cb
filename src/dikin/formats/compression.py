"""Compressed files: recognized by content when read, and by suffix when written."""

import bz2
import gzip
import io
import lzma
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO

from dikin.errors import InputError, TooLargeError
from dikin.memory import format_bytes, require

PACKERS: dict[str, Callable[[bytes], bytes]] = {
    # Without a time stamp, the same problem always gives the same file.
    ".gz": lambda content: gzip.compress(content, compresslevel=6, mtime=0),
    ".bz2": bz2.compress,
    ".xz": lzma.compress,
}
UNPACKERS: dict[bytes, Callable[[BinaryIO], io.BufferedIOBase]] = {
    b"\x1f\x8b": lambda packed: gzip.GzipFile(fileobj=packed),
    b"BZh": bz2.BZ2File,
    b"\xfd7zXZ\x00": lzma.LZMAFile,
}
CHUNK = 2**20
# Past this many unpacked bytes, the expansion so far is taken to hold for the rest.
SAMPLE = 64 * 2**20
# Problem files compress far less, so more than this is taken for a file that would fill the memory.
LARGEST_EXPANSION = 2000

Opener = Callable[[], BinaryIO]


def opener(origin: Path | BinaryIO) -> Opener:
    """A way to read from the start any number of times. A pipe is kept in memory for that."""
    if isinstance(origin, Path):
        if origin.is_file():
            return lambda: origin.open("rb")
        with origin.open("rb") as stream:
            return opener(stream)
    kept = io.BytesIO()
    while chunk := origin.read(CHUNK):
        kept.write(chunk)
        require(2 * kept.tell(), "reading the file")
    content = kept.getvalue()
    return lambda: io.BytesIO(content)


def unpacked_chunks(open_file: Opener, overhead: int) -> Iterator[bytes]:
    """The content of a file in pieces, provided that `overhead` times its size fits in memory."""
    with open_file() as stream:
        size = stream.seek(0, io.SEEK_END)
        stream.seek(0)
        start = stream.read(8)
        stream.seek(0)
        if start.startswith(b"PK\x03\x04"):
            raise InputError("this is a zip archive; extract the problem file from it")
        for magic, unpacker in UNPACKERS.items():
            if start.startswith(magic):
                yield from _unpack(unpacker(stream), stream, size, overhead)
                return
        require(overhead * size, "reading the file")
        while chunk := stream.read(CHUNK):
            yield chunk


def _unpack(
    stream: io.BufferedIOBase, packed: BinaryIO, packed_size: int, overhead: int
) -> Iterator[bytes]:
    size = 0
    try:
        with stream:
            while chunk := stream.read(CHUNK):
                size += len(chunk)
                expected = size if size < SAMPLE else size * packed_size // packed.tell()
                # Later, what is available no longer counts the part that has been read.
                if size <= SAMPLE + CHUNK:
                    what = f"reading {format_bytes(expected)} of unpacked data"
                    require(overhead * expected, what)
                if size > max(SAMPLE, LARGEST_EXPANSION * packed_size):
                    raise TooLargeError(
                        f"{format_bytes(packed_size)} unpack to more than {format_bytes(size)}, "
                        f"beyond the limit of {LARGEST_EXPANSION} to 1; "
                        "if that is intended, unpack the file first"
                    )
                if size > SAMPLE:
                    require(overhead * SAMPLE, "reading further unpacked data")
                yield chunk
    except EOFError:
        raise InputError("the compressed data ends early: the file is truncated") from None
    except (OSError, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"the compressed data is damaged ({error})") from None
