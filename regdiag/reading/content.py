"""The bytes of an input, which may be more than memory should hold, and its lines by number."""

import io
import weakref
from collections.abc import Iterable, Iterator
from typing import IO

import numpy as np
from numpy.typing import NDArray

from regdiag.core import progress, storage
from regdiag.core.arrays import Ints
from regdiag.core.files import scratch_file
from regdiag.core.parallel import in_parallel
from regdiag.errors import RegdiagError
from regdiag.reading.data_table import Origin
from regdiag.reading.limits import MAX_LINE_BYTES, MEBIBYTE

PIECE_BYTES = MEBIBYTE // 2  # read at a time, so that a pass takes little memory
IN_MEMORY_BYTES = 8 * MEBIBYTE  # a larger input stays in a file, to spare memory
_IS_ALPHANUMERIC = np.array([bytes([code]).isalnum() for code in range(256)])
_LINES_AT_ONCE = 256  # few, as most callers want only the first records


class Content:
    """Bytes in memory or in a file, which is closed when they are no longer needed."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self.size = file, file.seek(0, io.SEEK_END)
        weakref.finalize(self, file.close)

    @staticmethod
    def of(pieces: Iterable[bytes]) -> "Content":
        """Collect the pieces in memory or, if there is much, in a temporary file."""
        rest, head = iter(pieces), io.BytesIO()
        for piece in rest:
            head.write(piece)
            if head.tell() > IN_MEMORY_BYTES:
                with scratch_file() as file:
                    file.write(head.getbuffer())
                    file.writelines(rest)
                    file.flush()
                    return Content(file)
        return Content(head)

    def __reduce__(self) -> tuple[object, ...]:
        return Content.of, ([self.read()],)

    def read(self, start: int = 0, stop: int | None = None) -> bytes:
        """The bytes from `start` to `stop`. A file that has shrunk is an error."""
        count = max((self.size if stop is None else min(stop, self.size)) - start, 0)
        try:
            self._file.seek(start)
            found = self._file.read(count)
        except OSError as error:
            raise RegdiagError(f"The input cannot be read: {error.strerror}. Try a copy.") from None
        if len(found) < count:
            raise RegdiagError("The input shrank while it was read. Try again once it is complete.")
        return found

    def rewound(self) -> IO[bytes]:
        """The file itself, at its start, for a library to read."""
        self._file.seek(0)
        return self._file

    def pieces(self) -> Iterator[bytes]:
        """All the bytes, a piece at a time."""
        return (self.read(at, at + PIECE_BYTES) for at in range(0, self.size, PIECE_BYTES))


def long_line(origin: Origin, line: int) -> RegdiagError:
    """The error for a line that is longer than the limit."""
    return RegdiagError(
        f"{origin.line(line)} is longer than {MAX_LINE_BYTES // MEBIBYTE} MiB, the limit. "
        "Give a table with one observation on each line."
    )


def _bare(data: NDArray[np.uint8], starts: Ints, sizes: Ints) -> Ints:
    """The lines that have no letter or digit at the start, next to it, or in the middle."""
    found = np.flatnonzero(~_IS_ALPHANUMERIC[data[starts]])
    probes = starts[found] + np.array([np.minimum(sizes[found] - 1, 1), sizes[found] // 2])
    return np.asarray(found[~_IS_ALPHANUMERIC[data[probes]].any(axis=0)])


def _whole_lines(content: Content) -> Iterator[NDArray[np.uint8]]:
    """Pieces that end where a line does, or in a line that is too long."""
    done = 0
    while done < content.size:
        progress.update("Reading", done / content.size)
        piece = content.read(done, done + 2 * PIECE_BYTES)
        if b"\n" not in piece:
            piece = content.read(done, done + MAX_LINE_BYTES + 1)
        length = piece.rfind(b"\n") + 1 or len(piece)
        done += length
        yield np.frombuffer(piece, np.uint8, length)


def _measured(data: NDArray[np.uint8]) -> tuple[Ints, Ints]:
    """The sizes of the lines, and which of them are bare."""
    ends = np.flatnonzero(data == 10) + 1 if data[-1] == 10 else np.array([len(data)])
    sizes = np.diff(ends, prepend=0)
    return sizes.astype(np.int32), _bare(data, ends - sizes, sizes)


class Lines:
    """UTF-8 text with line feeds, by the numbers of its lines, which count from 1."""

    def __init__(self, content: Content, origin: Origin) -> None:
        self._content, self.count = content, 0
        bare: list[Ints] = [np.empty(0, np.intp)]
        lengths = []
        each = in_parallel if content.size > IN_MEMORY_BYTES else map
        for sizes, found in each(_measured, _whole_lines(content)):
            if sizes.max() > MAX_LINE_BYTES:
                raise long_line(origin, self.count + int((sizes > MAX_LINE_BYTES).argmax()) + 1)
            bare.append(found + self.count + 1)
            lengths.append(sizes)
            self.count += len(sizes)
        # Only these can be empty rows.
        self.bare: Ints = np.concatenate(bare)
        # Where each line starts, and where the last one ends.
        self.starts: Ints = storage.allocate(self.count + 1, np.int64)
        self.starts[0] = line = 0
        for sizes in lengths:
            self.starts[line + 1 : line + 1 + len(sizes)] = self.starts[line] + np.cumsum(
                sizes, dtype=np.int64
            )
            line += len(sizes)

    def read(self, first: int, last: int) -> bytes:
        """The bytes of the lines from `first` to `last`, both included."""
        first, last = min(first - 1, self.count), min(last, self.count)
        return self._content.read(int(self.starts[first]), int(self.starts[last]))

    def each(self, first: int) -> Iterator[str]:
        """The text of each line from `first` on."""
        for start in range(first, self.count + 1, _LINES_AT_ONCE):
            yield from io.StringIO(self.read(start, start + _LINES_AT_ONCE - 1).decode(), "\n")
