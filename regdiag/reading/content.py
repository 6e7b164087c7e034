"""The bytes of an input, which may be more than memory should hold."""

import io
import weakref
from collections.abc import Iterable, Iterator
from typing import IO

from regdiag.core.files import scratch_file
from regdiag.errors import RegdiagError
from regdiag.reading.limits import MEBIBYTE

PIECE_BYTES = MEBIBYTE // 2
IN_MEMORY_BYTES = 8 * MEBIBYTE


class Content:
    """It closes its file when it is no longer needed."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self.size = file, file.seek(0, io.SEEK_END)
        weakref.finalize(self, file.close)

    @staticmethod
    def of(pieces: Iterable[bytes]) -> "Content":
        """Collected in memory or, if there is much, in a temporary file."""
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
        self._file.seek(0)
        return self._file

    def pieces(self) -> Iterator[bytes]:
        return (self.read(at, at + PIECE_BYTES) for at in range(0, self.size, PIECE_BYTES))
