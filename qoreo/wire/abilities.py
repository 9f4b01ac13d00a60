"""What a back end can do, as an agent declares it before a run."""

from dataclasses import dataclass

# An angle is a multiple of π/2^bits.
FINEST_ANGLE_BITS = 31
NV_ANGLE_BITS = 4  # all that the SDK allows for NV hardware


@dataclass(frozen=True, slots=True)
class Abilities:
    gates: frozenset[str]  # names in `qoreo.primitives.gates.GATES`
    hardware: frozenset[str]  # the values of `hardware:` whose NetQASM flavour it runs
    qubits: int  # at most, per node
    shots_in_flight: int  # at most
    messages_in_flight: int  # unanswered NetQASM messages per actor and shot, at most
    netqasm: str  # the version whose wire format it speaks
    shared: bool  # one controller process serves all actors; otherwise each actor reaches its own node's
    noise: bool  # it applies the noise of `network.yaml`
    clock: bool  # its replies carry simulated time
    native_s: bool = True  # otherwise vanilla S is sent as y, h, k, h and its inverse as x, h, k, h
    rendezvous: bool = False  # two actors ask for a pair only once both are idle, and have told each other so
    angle_bits: int | None = None  # None: `NV_ANGLE_BITS` on an NV node, and `FINEST_ANGLE_BITS` on others
    # The version of `node_agent.backends.terms` that it reads: deadlines, pairs at once, and cutoffs. 0 for none.
    pair_terms: int = 0
    lossless: bool = False  # every attempt at a pair succeeds, so no deadline is missed and no pair is dropped
    fresh_sockets: bool = False  # the ids of EPR sockets differ from run to run, since the controller outlives a run

    def angle_bits_on(self, hardware: str) -> int:
        return self.angle_bits or (NV_ANGLE_BITS if hardware == "NV" else FINEST_ANGLE_BITS)
