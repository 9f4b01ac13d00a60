"""The numbers that a sweep tabulates and plots for a program's outputs."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeVar

from qoreo.results.counts import Counts, Outcome
from qoreo.results.distribution import Distribution
from qoreo.results.estimates import Estimate, mean, proportion
from qoreo.results.timing import Measured
from qoreo.syntax.core import Output
from qoreo.syntax.types import BIT, DIGIT, Base, ListType, TupleType, Type

_Weight = TypeVar("_Weight")


def quantities(outputs: Sequence[Output], counts: Counts) -> dict[str, Estimate]:
    """How often each bit is 1, and the mean of each number; for a list, of its length and of its average."""
    return {
        name: proportion(sum(count for bit, count in found if bit), counts.shots) if is_bit else mean(found)
        for (name, is_bit), found in _samples(outputs, counts.tally).items()
    }


def expectations(outputs: Sequence[Output], distribution: Distribution) -> dict[str, Measured]:
    """The same quantities, of probabilities."""
    weights = {outcome: (p, distribution.errors.get(outcome, 0.0)) for outcome, p in distribution.items()}
    return {name: expectation(found) for (name, _), found in _samples(outputs, weights).items()}


def expectation(values: Sequence[tuple[float, tuple[float, float]]]) -> Measured:
    """Of values, each with its probability and the standard error of that.

    The errors are of the same drawn waits, so they are added as they are, which holds however they are correlated.
    """
    total, first = sum(p for _, (p, _) in values), values[0][0]
    average = first + sum((value - first) * (p / total) for value, (p, _) in values)
    return Measured(average, sum(abs(value - average) * error for value, (_, error) in values) / total)


def _samples(
    outputs: Sequence[Output], weights: Mapping[Outcome, _Weight]
) -> dict[tuple[str, bool], list[tuple[float, _Weight]]]:
    samples = defaultdict(list)
    for outcome, weight in weights.items():
        for output, value in zip(outputs, outcome, strict=True):
            for name, is_bit, number in _numbers(output.name, output.type, value):
                samples[name, is_bit].append((number, weight))
    return samples


def _numbers(name: str, type_: Type, value: Any) -> Iterator[tuple[str, bool, float]]:
    match type_:
        case TupleType(items):
            for index, item in enumerate(items):
                yield from _numbers(f"{name}[{index}]", item, value[index])
        case ListType(element):
            yield f"len({name})", False, len(value)
            if value and isinstance(element, Base):
                yield f"mean({name})", False, sum(value) / len(value)
        case _:
            yield name, type_ in (BIT, DIGIT), value
