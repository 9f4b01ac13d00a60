"""The runs that users ask for, each drawn from the seed and its number."""

import json
from dataclasses import dataclass
from pathlib import Path
from random import Random
from typing import Any

NODES = ("delft", "leiden", "hague")
USERS = ("ada", "bo", "cy", "di", "ed", "flo")
_SHOTS = 20, 50
_BY_COMMAND = 0.08


@dataclass(slots=True)
class Job:
    """One run, with all its attempts. Actor `N[i]` is on `nodes[i]`."""

    number: int
    folder: Path
    nodes: list[str]
    simulator: str
    shots: int
    by_command: bool
    asked: float = 0.0
    error: str | None = None  # "" once it has finished

    @classmethod
    def draw(cls, seed: int, number: int, runs: Path) -> "Job":
        random = Random(f"{seed} {number}")
        nodes = random.sample(NODES, random.choice((1, 2, 2, 3)))
        simulator, shots, by_command = random.choice(nodes), random.randint(*_SHOTS), random.random() < _BY_COMMAND
        if number < len(USERS):  # each user's process loads all that it will need, or that would look like a leak
            shots, by_command = _SHOTS[1], False
        return cls(number, runs / str(number), nodes, simulator, shots, by_command)

    @property
    def kept_file(self) -> str:
        return f"{self.number}.jsonl"

    def stored(self) -> list[Any]:
        return json_lines(self.folder / "out" / "shots.jsonl")

    def attempts(self) -> list[Any]:
        path = self.folder / "out" / "result.json"
        return json.loads(path.read_text())["attempts"] if path.exists() else []


def json_lines(path: Path) -> list[Any]:
    """A last line may be unfinished. Any other that is no JSON is given as its text."""
    return [_parse(line) for line in path.read_text().split("\n")[:-1]] if path.exists() else []


def _parse(line: str) -> Any:
    try:
        return json.loads(line)
    except ValueError:
        return line
