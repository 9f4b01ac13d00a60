"""Prints the seconds that one evaluation of a variational loop with noise takes. The argument is how many to make."""

import math
import sys
import time

from qoreo import RY, Measure, Program, std

FIDELITY = 0.85


def seconds_each(evaluations: int) -> float:
    program = Program()
    alice, bob = program.actors("Alice", "Bob")
    program.output(r=Measure(std.teleport(RY(program.param("theta", 0.0), alice.new()), bob)))

    def evaluate(theta: float) -> None:
        found = program.simulate(network={"links": {"fidelity": FIDELITY}}, params={"theta": theta})
        if not math.isclose(found.probability({"Bob.r": 0}), (1 + (4 * FIDELITY - 1) / 3 * math.cos(theta)) / 2):
            sys.exit(f"a wrong answer at theta = {theta}:\n{found}")

    evaluate(0.0)  # which loads the simulator
    start = time.perf_counter()
    for step in range(evaluations):
        evaluate(math.pi * step / evaluations)
    return (time.perf_counter() - start) / evaluations


if __name__ == "__main__":
    print(seconds_each(int(sys.argv[1])))
