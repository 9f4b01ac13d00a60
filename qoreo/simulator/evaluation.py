"""Evaluates a local expression in all its branches.

The branches keep in step: each runs up to its next measurement or random choice, and they wait for one another at each
recursive call. That is where they are merged, and where a recursion is cut off.
"""

from collections.abc import Callable, Generator, Hashable
from typing import TypeAlias

from qoreo.reference.randomness import CHOICES
from qoreo.simulator.budget import MAX_BRANCHES, Budget
from qoreo.simulator.hardware import SimulatedHardware
from qoreo.simulator.terms import Evaluate, Invoke, Term
from qoreo.simulator.threads import Machine, Thread
from qoreo.simulator.truncation import CycleDetector, Truncation
from qoreo.simulator.values import Environment, Value
from qoreo.simulator.worlds import World, merge, total_probability

# It yields a thread that is to be finished first, and is sent its results. Recursion here would overflow the stack.
_Task: TypeAlias = Generator[Thread, list[Thread], list[Thread]]

# A thread with none to wait for makes this many recursive calls between two looks at whether it runs in a circle.
_CALLS_ALONE = 256


class Evaluator:
    def __init__(
        self,
        machine: Machine,
        hardware: SimulatedHardware,
        budget: Budget,
        truncation: Truncation,
        empty: Callable[[float], World],
    ) -> None:
        """`empty` makes a world of some probability without qubits."""
        self._machine, self._hardware, self._budget = machine, hardware, budget
        self._truncation, self._empty = truncation, empty

    def evaluate(self, term: Term, variables: Environment, actor: str, world: World) -> list[Thread]:
        """A finished thread for each result, which is its `control`. The world that is given is used up."""
        entered = world.probability
        thread = Thread(world, Evaluate(term, variables), place=self._budget.place)
        self._machine.advance(thread, actor, _CALLS_ALONE)
        if type(thread.control) is not Invoke:
            return [thread]
        tasks = [self._finish(thread, actor, entered)]
        results: list[Thread] | None = None
        while tasks:
            try:
                first = next(tasks[-1]) if results is None else tasks[-1].send(results)
                tasks.append(self._finish(first, actor, entered))
                results = None
            except StopIteration as stop:
                tasks.pop()
                results = stop.value
        return results or []

    def _finish(self, thread: Thread, actor: str, entered: float) -> _Task:
        finished: list[Thread] = []
        threads, cycles = [thread], CycleDetector("recursion", actor)
        while True:
            ended, waiting = self._measure(threads, actor)
            finished += ended
            if not waiting or self._truncation.cuts(total_probability(waiting), entered):
                return finished
            self._budget.check_unmerged(len(finished))
            if ended:
                cycles.some_left()
            else:
                cycles.visit(frozenset(map(self._state, waiting)), waiting[0].place)
            threads = yield from self._call(waiting, actor)

    def _measure(self, threads: list[Thread], actor: str) -> tuple[list[Thread], list[Thread]]:
        """Runs threads through all that branches. Gives those that end, and those that come to a recursive call."""
        ended: list[Thread] = []
        waiting: list[Thread] = []
        while threads:
            branching: list[Thread] = []
            for thread in threads:
                if type(thread.control) is not Invoke:
                    ended.append(thread)
                else:
                    (branching if type(thread.control.function) is str else waiting).append(thread)
            threads = []
            for thread in self._merge(branching):
                threads += [self._machine.advance(each, actor) for each in self._outcomes(thread, actor)]
                self._budget.check_unmerged(len(threads))
        return ended, self._merge(waiting)

    def _outcomes(self, thread: Thread, actor: str) -> list[Thread]:
        name, argument = thread.control
        world = thread.world
        outcomes = self._hardware.measure(world, actor, argument) if name == "Measure" else self._choices(thread)
        *others, (thread.control, thread.world) = outcomes
        self._budget.spend(15 + len(others) * (10 + 6 * len(thread.frames)))
        return [*(thread.fork(world, result) for result, world in others), thread]

    def _choices(self, thread: Thread) -> list[tuple[Value, World]]:
        """Each result of a random function, in a world of its own."""
        (name, argument), world = thread.control, thread.world
        choice = CHOICES[name](argument)
        if (count := choice.count(MAX_BRANCHES)) > MAX_BRANCHES:
            self._budget.place = thread.place
            raise self._budget.refusal(f"a `{name}` that has more than {MAX_BRANCHES:,} outcomes")
        self._budget.spend(count * (2 + (len(argument) // 4 if name == "shuffle" else 0)))
        return [(result, world.copy(world.probability * p)) for p, result in choice.outcomes()]

    def _call(self, waiting: list[Thread], actor: str) -> _Task:
        """Makes each thread's call. If several make the same one and no qubit is involved, it is evaluated once.

        Otherwise `coin() + heads(n - 1)` would keep its 2ⁿ stacks apart all the way down.
        """
        callers: dict[Hashable, list[Thread]] = {}
        for thread in waiting:
            shareable = thread.control.function.parts[0].closed and self._hardware.is_context_free(actor)
            callers.setdefault(thread.control if shareable else thread, []).append(thread)
        threads = []
        for group in callers.values():
            if len(group) == 1:
                threads.append(self._machine.advance(group[0], actor, 1 if len(waiting) > 1 else _CALLS_ALONE))
                continue
            total, depth = total_probability(group), max(caller.depth_of_call() for caller in group)
            results = yield Thread(self._empty(total), group[0].control, place=group[0].place, base=depth - 1)
            for result in self._merge(results):
                share = result.world.probability / total
                for caller in group:
                    resumed = caller.fork(caller.world.copy(caller.world.probability * share), result.control)
                    threads.append(self._machine.advance(resumed, actor))
                self._budget.check_unmerged(len(threads))
        return threads

    def _merge(self, threads: list[Thread]) -> list[Thread]:
        if len(threads) > 1:
            self._budget.spend(sum([5 + 6 * len(thread.frames) for thread in threads]))
        return merge(threads, Thread.classical, self._budget)

    def _state(self, thread: Thread) -> Hashable:
        self._budget.spend(15 + 6 * len(thread.frames) + len(thread.world.qubits))
        return thread.classical(), thread.world.timing(), thread.world.qubits.groups()
