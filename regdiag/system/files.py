"""Write a file whole or not at all, and never over the input."""

import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, TypeAlias

from regdiag.errors import RegdiagError

# The files that a run has read.
Sources: TypeAlias = Sequence[os.stat_result]


def refuse_input(target: Path, sources: Sources) -> None:
    """Compares the files, not their names, so that links and redirections are caught too."""
    with suppress(OSError):
        if target.is_file() and any(os.path.samestat(target.stat(), s) for s in sources):
            raise RegdiagError(
                f"{target} is the input, which is never changed. Choose another name."
            )


@contextmanager
def replacing(target: Path, sources: Sources) -> Iterator[IO[bytes]]:
    refuse_input(target, sources)
    try:
        if target.exists() and not target.is_file():
            # A pipe or device cannot be replaced, only written to.
            with target.open("wb") as file:
                yield file
            return
        real = target.resolve()
        scratch = real.with_name(f".regdiag-{os.urandom(6).hex()}.tmp")
        try:
            with scratch.open("xb") as file:
                yield file
            if real.exists():
                shutil.copymode(real, scratch)
            scratch.replace(real)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise write_error(target, error) from None


@contextmanager
def scratch_file() -> Iterator[IO[bytes]]:
    """A temporary file without a name. It stays open, unless writing to it fails."""
    import tempfile  # only large data need it

    with ExitStack() as on_failure:
        try:
            yield on_failure.enter_context(tempfile.TemporaryFile())
        except OSError as error:
            with suppress(OSError):
                on_failure.close()
            raise RegdiagError(
                f"Large data need a temporary file, which cannot be written: {error.strerror}. "
                "Make room, or name a folder that has it in the variable TMPDIR."
            ) from None
        on_failure.pop_all()


def write_error(target: Path | str, error: OSError) -> RegdiagError:
    return RegdiagError(
        f"{target} cannot be written: {error.strerror}. Check that the folder exists and has "
        "room, and that no other program holds the file."
    )
