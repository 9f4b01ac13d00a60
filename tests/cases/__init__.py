"""Programs whose `#!` comments give their known outcomes, first error, verdict or inputs."""

import json
import math
import re
from dataclasses import dataclass, field
from pathlib import Path


def key(outputs):
    """An outcome's outputs in a form that can be compared and looked up."""
    return json.dumps(outputs, sort_keys=True)


@dataclass
class Case:
    path: Path
    outcomes: dict = field(default_factory=dict)  # probability by `key`
    error: tuple | None = None  # code and line
    verify: bool | None = None
    inputs: dict = field(default_factory=dict)  # JSON value by `Actor.name`

    def __str__(self):
        return self.path.stem


def read_case(path):
    case = Case(path)
    for line, text in enumerate(path.read_text(encoding="utf-8").split("\n"), 1):
        match re.findall(r"#! (\w+): (.*)", text):
            case [("outcome", rest)]:
                probability, outputs = rest.split(maxsplit=1)
                case.outcomes[key(json.loads(outputs))] = float(probability)
            case [("error", code)]:
                case.error = code.strip(), line
            case [("verify", verdict)]:
                case.verify = json.loads(verdict)
            case [("inputs", rest)]:
                case.inputs = {f"{a}.{x}": v for a, values in json.loads(rest).items() for x, v in values.items()}
    return case


def assert_sampled_from(counts, probabilities):
    """Counts by `key` lie within five standard deviations of their probabilities, and nothing impossible came."""
    shots = sum(counts.values())
    assert shots > 0
    for outcome in counts.keys() | probabilities.keys():
        p = min(probabilities.get(outcome, 0), 1)
        slack = 5 * math.sqrt(shots * p * (1 - p)) + 2 if 1e-8 < p < 1 - 1e-8 else 0.5
        assert abs(counts.get(outcome, 0) - shots * p) <= slack, (outcome, counts, probabilities)


CASES = [read_case(path) for path in sorted(Path(__file__).parent.glob("*/*.qor"))]
