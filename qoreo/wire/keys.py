"""CURVE key pairs, and the folder that `qoreo keygen` keeps one in. A key is 40 characters of Z85."""

import os
import re
import stat
from dataclasses import dataclass, field
from pathlib import Path

import zmq

from qoreo.errors import Diagnostic, UsageError

PUBLIC_FILE, SECRET_FILE = "public.key", "secret.key"
AUTHORIZED_FILE, OPERATOR_FILE = "authorized_keys", "operator_keys"
KEY_PATTERN = r"[0-9a-zA-Z.\-:+=^!/*?&<>()\[\]{}@%$#]{40}"

_AUTHORIZED_HEADING = "# The orchestrators that an agent with this folder obeys: a public key a line, then its owner.\n"


@dataclass(frozen=True, slots=True)
class KeyPair:
    public: str
    secret: str = field(repr=False)


def fresh_keys() -> KeyPair:
    while True:
        public, secret = zmq.curve_keypair()
        # At the start of a line or an argument, `#` and `-` would be taken for a comment and an option.
        if public[:1].isalnum():
            return KeyPair(public.decode(), secret.decode())


def is_key(text: str) -> bool:
    if not re.fullmatch(KEY_PATTERN, text):
        return False
    try:
        zmq.curve_public(text.encode())
    except zmq.ZMQError:  # five characters can spell a number too large for four bytes
        return False
    return True


def has_keys(folder: Path) -> bool:
    return os.path.lexists(folder / SECRET_FILE)


def create_keys(folder: Path) -> KeyPair:
    """Writes a new pair, and an empty list of authorised keys. It never replaces a secret key."""
    keys, secret = fresh_keys(), folder / SECRET_FILE
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        secret.touch(mode=0o600, exist_ok=False)
        try:
            secret.write_text(f"{keys.secret}\n")
            (folder / PUBLIC_FILE).write_text(f"{keys.public}\n")
            if not (folder / AUTHORIZED_FILE).exists():
                (folder / AUTHORIZED_FILE).write_text(_AUTHORIZED_HEADING)
        except OSError:
            secret.unlink()  # or the next attempt would keep half a pair
            raise
    except OSError as error:
        raise _refusal(f"cannot write keys to {folder}: {error.strerror}") from None
    return keys


def read_keys(folder: Path) -> KeyPair:
    path = folder / SECRET_FILE
    try:
        secret, mode = _read(path).strip(), path.stat().st_mode
    except OSError as error:
        raise _refusal(
            f"cannot read {path}: {error.strerror}", f"make a key pair with `qoreo keygen {folder}`"
        ) from None
    if mode & (stat.S_IRWXG | stat.S_IRWXO):
        raise _refusal(f"other users have access to the secret key {path}", f"run `chmod 600 {path}`")
    if not is_key(secret):
        raise _refusal(f"{path} does not hold a key", f"remove it, and run `qoreo keygen {folder}`")
    return KeyPair(zmq.curve_public(secret.encode()).decode(), secret)


def read_authorized(folder: Path, file: str = AUTHORIZED_FILE) -> tuple[dict[str, str], list[int]]:
    """The listed keys with their owners, and the numbers of the lines that are neither key nor comment."""
    keys, unreadable = {}, []
    for number, line in enumerate(_lines(folder / file), 1):
        key, *name = line.split() or ["#"]
        if is_key(key) and not key.startswith("#"):
            keys[key] = " ".join(name).lstrip("# ")
        elif not key.startswith("#"):
            unreadable.append(number)
    return keys, unreadable


def authorize(folder: Path, key: str, name: str = "", file: str = AUTHORIZED_FILE) -> None:
    """A key that is listed already keeps its line, and gets the name if there is one."""
    path, entry = folder / file, " ".join([key, *name.split()]) + "\n"
    known = read_authorized(folder, file)[0].get(key)
    try:
        if known is None:
            unfinished = path.exists() and not _read(path).endswith("\n")
            with path.open("a", encoding="utf-8", errors="replace") as lines:
                lines.write("\n" * unfinished + entry)
        elif name and name != known:
            text = "".join(entry if line.split()[:1] == [key] else f"{line}\n" for line in _lines(path))
            with path.open("r+", encoding="utf-8", errors="replace") as lines:  # an agent never finds it empty
                lines.write(text)
                lines.truncate()
    except OSError as error:
        raise _refusal(f"cannot write {path}: {error.strerror}") from None


def _lines(path: Path) -> list[str]:
    try:
        return _read(path).splitlines()
    except FileNotFoundError:
        return []
    except OSError as error:
        raise _refusal(f"cannot read {path}: {error.strerror}") from None


def _read(path: Path) -> str:
    return path.read_text(encoding="utf-8-sig", errors="replace")


def _refusal(message: str, help: str = "") -> UsageError:
    return UsageError(Diagnostic("keys", message, help=help))
