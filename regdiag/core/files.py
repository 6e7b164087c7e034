"""Write a file whole or not at all, and never over the input."""

import errno
import os
import shutil
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, TypeAlias

from regdiag.core.interrupts import cleaning_up
from regdiag.errors import RegdiagError

# The files that a run has read.
Sources: TypeAlias = Sequence[os.stat_result]
_MOST_LINKS = 40  # as many as Linux follows, so that a loop of links ends


def refuse_input(target: Path, sources: Sources) -> None:
    """Raise if the target is a file that was read.

    Compares the files, not their names, so that links and redirections are caught too.
    """
    with suppress(OSError):
        if target.is_file() and any(os.path.samestat(target.stat(), s) for s in sources):
            raise RegdiagError(
                f"{target} is the input, which is never changed. Choose another name."
            )


def is_closed_pipe(error: OSError) -> bool:
    """Whether a write failed because its reader has gone, which Windows reports as EINVAL."""
    return isinstance(error, BrokenPipeError) or (
        sys.platform == "win32" and error.errno == errno.EINVAL
    )


def _descriptor(target: Path) -> int | None:
    """The open file that a name such as /dev/stdout stands for."""
    for _ in range(_MOST_LINKS):
        if target.name.isdecimal() and os.path.realpath(target.parent) == os.path.realpath(
            "/dev/fd"
        ):
            return int(target.name)
        if not target.is_symlink():
            break
        target = target.parent / target.readlink()
    return None


def _refuse_read_only(target: Path) -> None:
    """Replacing a file needs no permission of its own, and root needs none at all."""
    if target.exists() and not (os.access(target, os.W_OK) and target.stat().st_mode & 0o222):
        raise RegdiagError(f"{target} is read-only. Choose another name, or make it writable.")


@contextmanager
def replacing(target: Path, sources: Sources) -> Iterator[IO[bytes]]:
    """A file to write, which replaces the target atomically if the block ends without error."""
    refuse_input(target, sources)
    try:
        descriptor = _descriptor(target)
        if descriptor is not None or (target.exists() and not target.is_file()):
            # A stream or device cannot be replaced, only written to, from where it stands.
            with (
                suppress(BrokenPipeError),
                target.open("wb")
                if descriptor is None
                else os.fdopen(os.dup(descriptor), "wb") as file,
            ):
                yield file
            return
        _refuse_read_only(target)
        real = Path(os.path.realpath(target))
        scratch = real.with_name(f".regdiag-{os.urandom(6).hex()}.tmp")
        with cleaning_up(lambda: scratch.unlink(missing_ok=True)):
            with scratch.open("xb") as file:
                yield file
            if real.exists():
                shutil.copymode(real, scratch)
            scratch.replace(real)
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
            raise _scratch_error("Large data need", error) from None
        on_failure.pop_all()


@contextmanager
def scratch_folder(purpose: str) -> Iterator[Path]:
    """A temporary folder, which any OSError in the block is blamed on. `purpose` needs it."""
    import tempfile

    try:
        folder = Path(tempfile.gettempdir(), f"regdiag-{os.urandom(6).hex()}")
        with cleaning_up(lambda: shutil.rmtree(folder, ignore_errors=True)):
            folder.mkdir(0o700)
            yield folder
    except OSError as error:
        raise _scratch_error(f"{purpose} needs", error) from None


def _scratch_error(subject: str, error: OSError) -> RegdiagError:
    return RegdiagError(
        f"{subject} a temporary file, which cannot be written: {error.strerror}. "
        "Make room, or name a folder that has it in the variable TMPDIR."
    )


def write_error(target: Path | str, error: OSError) -> RegdiagError:
    """The error for a failed write, with what to check."""
    return RegdiagError(
        f"{target} cannot be written: {error.strerror}. Check that the folder exists and has "
        "room, and that no other program holds the file."
    )
