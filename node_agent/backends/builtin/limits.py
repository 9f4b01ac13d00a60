"""What the builtin controller takes from one actor, and the errors with which it turns down the rest."""

QUBITS = 10_000  # per node
SHOTS_IN_FLIGHT = 2048
MESSAGES_IN_FLIGHT = 64  # per shot, like all below
SUBROUTINE_BYTES = 2**22
STEPS = 2**21  # of one subroutine
ARRAY_ENTRIES = 2**18  # held at once; also returned by one subroutine
PAIR_REQUESTS = 256  # unfinished, with one peer and outside a block


class Refusal(Exception):
    """The controller will not do what it was asked. The text is the error reply."""


class Fault(Refusal):
    """A wrong instruction, whose place the reply adds."""
