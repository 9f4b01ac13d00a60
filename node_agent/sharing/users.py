"""Whose a key is, and what it may do. The lists are read each time, so that they can change while the agent runs."""

from pathlib import Path
from typing import NamedTuple

from node_agent.logs import log
from qoreo.errors import UsageError
from qoreo.text import printable, shorten
from qoreo.wire.keys import AUTHORIZED_FILE, OPERATOR_FILE, read_authorized

_LONGEST_NAME = 60


class User(NamedTuple):
    key: str
    name: str = ""  # as the agent's operator wrote it
    operator: bool = False

    def title(self, claimed: str = "") -> str:
        """What an orchestrator claims to be called is shown only beside its key, so that none passes for another."""
        name = shorten(printable(" ".join((self.name or claimed).split())), _LONGEST_NAME)
        if self.name or not self.key:
            return name or "a user of the agent's machine"
        return f"{name} (key {self.key[:8]})" if name else f"key {self.key[:8]}"


def find_user(keys: Path | None, key: str) -> User | None:
    """None for a key that is not listed. An agent without keys cannot tell its users apart."""
    if keys is None:
        return User(key)
    users, operators = _listed(keys, AUTHORIZED_FILE), _listed(keys, OPERATOR_FILE)
    if key not in users and key not in operators:
        return None
    return User(key, users.get(key) or operators.get(key, ""), key in operators)


def check_lists(keys: Path) -> None:
    """Logs what needs the operator's attention. Raises `UsageError` if a list cannot be read."""
    lists = {keys / file: read_authorized(keys, file) for file in (AUTHORIZED_FILE, OPERATOR_FILE)}
    for path, (_, unreadable) in lists.items():
        if unreadable:
            log("lines that are no key", "warning", file=str(path), lines=unreadable)
    if not any(listed for listed, _ in lists.values()):
        file = str(keys / AUTHORIZED_FILE)
        log("no orchestrator is listed", "warning", file=file, advice="qoreo keygen DIR --allow KEY")


def _listed(keys: Path, file: str) -> dict[str, str]:
    try:
        return read_authorized(keys, file)[0]
    except UsageError as error:
        log("keys unreadable", "error", reason=error.diagnostics[0].message)
        return {}
