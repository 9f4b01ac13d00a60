"""Files that survive a kill or a full disk: documents that are replaced whole, and journals that grow by lines."""

import contextlib
import fcntl
import json
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from qoreo.errors import Diagnostic, UsageError
from qoreo.spans import Source, Span

FORMAT = 1  # of every stored file. It goes up only when an older Qoreo would misread one.

_Stored = TypeVar("_Stored")


def replace_file(path: Path, text: str) -> None:
    """A reader finds the old file or the new one, never a part."""
    draft = path.with_name(f".{path.name}.part")
    try:
        draft.unlink(missing_ok=True)  # a link there would be written through
        draft.write_text(text, encoding="utf-8", errors="replace")
        draft.replace(path)
    except OSError:
        with contextlib.suppress(OSError):
            draft.unlink()
        raise


def document_text(fields: object) -> str:
    """Of a dict or a dataclass."""
    return (
        json.dumps({"format": FORMAT, **(fields if isinstance(fields, dict) else msgspec.to_builtins(fields))}) + "\n"
    )


def write_document(path: Path, fields: object) -> None:
    replace_file(path, document_text(fields))


def converted(kind: type[_Stored], value: object) -> _Stored | None:
    """None if the stored value is not of this type."""
    try:
        return msgspec.convert(value, kind, str_keys=True)
    except (msgspec.ValidationError, UnicodeError, RecursionError):
        return None


def read_as(kind: type[_Stored], path: Path) -> _Stored | None:
    """A document as a dataclass. None if there is no such file."""
    if (fields := read_document(path)) is None:
        return None
    if (value := converted(kind, fields)) is None:
        raise damaged(path, "a value is missing or has the wrong type")
    return value


def read_document(path: Path) -> dict[str, Any] | None:
    """None if there is no such file."""
    _require_plain(path)
    try:
        return versioned(json.loads(path.read_bytes()), path)
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        raise refusal(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, RecursionError):
        raise damaged(path, "it is not JSON") from None


def _require_plain(path: Path) -> None:
    """Reading a pipe or a device might never end."""
    if os.path.exists(path) and not os.path.isfile(path):
        raise refusal(f"cannot read {path}: it is not a file")


def versioned(fields: Any, path: Path, line: int = 1) -> dict[str, Any]:
    """A stored object, if this version can read it."""
    if not isinstance(fields, dict) or not isinstance(fields.get("format"), int):
        raise damaged(path, "it has no format version", line)
    if fields["format"] > FORMAT:
        raise refusal(f"{path} has format {fields['format']}, and this Qoreo reads up to {FORMAT}", "upgrade Qoreo")
    return fields


def refusal(message: str, help: str = "") -> UsageError:
    return UsageError(Diagnostic("out-folder", message, help=help))


def damaged(path: Path, reason: str, line: int = 1) -> UsageError:
    place = Span(Source(str(path)), line, 1, line, 1)
    help = "nothing was changed; repair the file, or use another folder"
    return UsageError(Diagnostic("out-folder", f"{path} is damaged or not Qoreo's: {reason}", place, help=help))


class Journal:
    """A file of whole lines, with one writer at a time. The lock goes with the process, however that ends."""

    def __init__(self, path: Path, writing: bool = True) -> None:
        self.path = path
        self.is_busy = False  # for a reader: whether a run is writing to it
        try:
            if writing:
                path.parent.mkdir(parents=True, exist_ok=True)
            else:
                _require_plain(path)
            self._file = path.open("a+b" if writing else "rb", buffering=0)
        except OSError as error:
            reason = "it is a file" if isinstance(error, FileExistsError) else error.strerror
            what = f"write to the folder {path.parent}" if writing else f"read {path}"
            raise refusal(f"cannot {what}: {reason}") from None
        try:
            fcntl.flock(self._file, (fcntl.LOCK_EX if writing else fcntl.LOCK_SH) | fcntl.LOCK_NB)
        except BlockingIOError:
            self.is_busy = True
        except OSError:
            pass  # some cluster file systems have no locks, and must still take results
        if self.is_busy and writing:
            self._file.close()
            raise refusal(f"another run is writing to {path.parent}", "wait for it to end, or choose another --out")
        self.size = self._file.seek(0, os.SEEK_END)

    def read(self) -> Iterator[tuple[int, Any]]:
        """Each line's number and JSON. An unfinished last line is left out, for `drop_unfinished_line` to remove.

        So are the lines that a writer has added since the file was opened.
        """
        if not self.size:
            return
        whole = 0
        with self.path.open("rb") as lines:
            for number, line in enumerate(lines, 1):
                if whole >= self.size or not line.endswith(b"\n"):
                    break
                whole += len(line)
                try:
                    yield number, json.loads(line.decode())
                except (ValueError, RecursionError):
                    raise damaged(self.path, "this line is not JSON", number) from None
        self.size = whole

    def drop_unfinished_line(self) -> None:
        if os.fstat(self._file.fileno()).st_size > self.size:
            self._file.truncate(self.size)

    def append(self, lines: Sequence[str]) -> tuple[int, OSError | None]:
        """Writes the lines, or as many whole ones as fit. Returns how many, and why not all."""
        data, written = "".join(lines).encode(), 0
        try:
            while written < len(data):
                written += self._file.write(data[written:])
        except OSError as error:
            self.size += data.rfind(b"\n", 0, written) + 1
            with contextlib.suppress(OSError):
                self.drop_unfinished_line()
            return data.count(b"\n", 0, written), error
        self.size += written
        return len(lines), None

    def close(self) -> None:
        self._file.close()
