"""The processor of a node in the traced shot, which also notes when things happen."""

from node_agent.backends.builtin.processor import DeviceModel, SimulatedProcessor
from node_agent.backends.builtin.state.world import World
from node_agent.backends.marks import Kind, Mark, pack_marks
from qoreo.physics.links import Link
from qoreo.wire.trace import MAX_EVENTS


class TracedProcessor(SimulatedProcessor):
    """It only reads the clock, and draws nothing. It falls silent after as many replies as a trace can hold."""

    __slots__ = ("_marks", "_replies_left")

    def __init__(self, hardware: DeviceModel, world: World) -> None:
        super().__init__(hardware, world)
        self._marks: list[Mark] = []
        self._replies_left = MAX_EVENTS

    def initialise(self, address: int) -> None:
        start = self.clock
        super().initialise(address)
        self.mark(Kind.INITIALISED, address, start, self.clock)

    def measure(self, address: int) -> int:
        start, outcome = self.clock, super().measure(address)
        self.mark(Kind.MEASURING, address, start, self.clock)
        return outcome

    def attempted(self, kind: Kind, address: int, link: Link, start: float, end: float, idle_since: float) -> None:
        countable = kind is not Kind.PAIR_UNDER_CUTOFF and link.attempt_time
        attempts = round((end - start - link.request_time) / link.attempt_time, 0) if countable else 0.0
        self.mark(kind, address, min(start, end), end, idle_since, attempts)

    def mark(self, kind: Kind, address: int, *figures: float) -> None:
        if self._replies_left:
            self._marks.append(Mark(kind, address, *figures))

    def take_marks(self) -> bytes:
        """Those since the last reply."""
        if not self._replies_left:
            return b""
        self._replies_left -= 1
        marks, self._marks = self._marks, []
        return pack_marks(marks)
