"""The agent's log: one JSON object a line, on standard error. It never holds a secret key or a program's data."""

import json
import logging
from datetime import UTC, datetime

_logger = logging.getLogger("qoreo.agent")
_logger.addHandler(logging.NullHandler())


def log_to_stderr() -> None:
    _logger.addHandler(logging.StreamHandler())
    _logger.setLevel(logging.INFO)
    _logger.propagate = False


def log(event: str, level: int = logging.INFO, **fields: object) -> None:
    if _logger.isEnabledFor(level):
        time = datetime.now(UTC).isoformat(timespec="milliseconds")
        known = {name: value for name, value in fields.items() if value is not None}
        _logger.log(
            level, json.dumps({"time": time, "level": logging.getLevelName(level).lower(), "event": event, **known})
        )
