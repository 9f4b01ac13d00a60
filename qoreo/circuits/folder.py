"""The folder of a distributed circuit. Its summary has a digest of each file, by which an unedited result is known."""

import contextlib
import hashlib
import json
import os
from collections.abc import Mapping
from pathlib import Path

from qoreo.errors import Diagnostic, UsageError
from qoreo.interrupts import uninterrupted
from qoreo.limits import MAX_SOURCE_BYTES

FORMAT = 1
NETWORK, SUMMARY = "network.yaml", "summary.json"


def require_free(folder: Path, program: str) -> set[str]:
    """Raises `UsageError` unless a result can be written without loss. Gives the files of an earlier one."""
    try:
        nearest = next(each for each in (folder, *folder.absolute().parents) if os.path.lexists(each))
        if not nearest.is_dir():
            raise _refusal(f"cannot write to {folder}: {nearest} is not a folder")
        if not os.access(nearest, os.W_OK | os.X_OK):
            raise _refusal(f"cannot write to {folder}: permission denied")
        digests = _digests(folder)
        present = [
            name for name in dict.fromkeys((program, NETWORK, SUMMARY, *digests)) if os.path.lexists(folder / name)
        ]
        for name in present:
            if name not in digests:
                raise _refusal(f"{folder / name} exists already, and is no unedited result of `qoreo distribute`")
            if name != SUMMARY and _digest(_read(folder / name)) != digests[name]:
                raise _refusal(f"{folder / name} has been edited since `qoreo distribute` wrote it")
    except (OSError, ValueError) as error:
        raise _unwritable(folder, error) from None
    return set(present)


def save(folder: Path, program: str, text: str, network: str, summary: Mapping[str, object]) -> list[Path]:
    """Gives the files. An earlier result stays until all of the new one is on the disk."""
    files = {program: text.encode(), NETWORK: network.encode()}
    fields = {"format": FORMAT, **summary, "sha256": {name: _digest(data) for name, data in files.items()}}
    files[SUMMARY] = _summary_bytes(fields | {"own_sha256": _digest(_summary_bytes(fields))})
    drafts = {name: folder / f".{name}.{os.getpid()}.part" for name in files}
    with uninterrupted():
        earlier = require_free(folder, program)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            for name, draft in drafts.items():
                with draft.open("xb") as file:
                    file.write(files[name])
            for name, draft in drafts.items():
                draft.replace(folder / name)
            for name in earlier - files.keys():
                (folder / name).unlink()
        except (OSError, ValueError) as error:
            for draft in drafts.values():
                with contextlib.suppress(OSError, ValueError):
                    draft.unlink()
            raise _unwritable(folder, error) from None
    return [folder / name for name in files]


def _digests(folder: Path) -> dict[str, str]:
    """By file, if the folder has a summary that is as it was written."""
    match _parsed(_read(folder / SUMMARY)):
        case {"format": 1, "own_sha256": own, "sha256": dict(digests)} as fields:
            del fields["own_sha256"]
            if own == _digest(_summary_bytes(fields)) and all(name == os.path.basename(name) for name in digests):
                return {**digests, SUMMARY: own}
    return {}


def _parsed(data: bytes) -> dict[str, object]:
    with contextlib.suppress(ValueError, RecursionError):
        if isinstance(fields := json.loads(data), dict):
            return fields
    return {}


def _read(path: Path) -> bytes:
    """Nothing, of what is no plain file."""
    if path.is_symlink() or not path.is_file():
        return b""
    with path.open("rb") as file:
        return file.read(MAX_SOURCE_BYTES + 1)


def _summary_bytes(fields: Mapping[str, object]) -> bytes:
    return f"{json.dumps(fields, indent=2)}\n".encode()


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _unwritable(folder: Path, error: OSError | ValueError) -> UsageError:
    reason = error.strerror.lower() if isinstance(error, OSError) and error.strerror else error
    return _refusal(f"cannot write to {folder}: {reason}")


def _refusal(message: str) -> UsageError:
    return UsageError(Diagnostic("out-folder", message, help="nothing was written; name another folder"))
