"""Devices, noise channels and links, as data. Times are simulated nanoseconds.

The simulator and the builtin controller both follow these rules:

- Each actor has a clock, 0 when a shot starts. Its operations happen in program order, and take their durations.
- A new qubit or half of a pair takes the node's lowest free position. Measuring frees it.
- `new(0)` is an `init`, and `new(1)` an `init` and an `x`. A gate is its `sequence`, where a rotation is one gate.
- After `init` and after each gate, each of its qubits is depolarised: ρ → gρ + (1−g)·I/2, with g its fidelity.
- A qubit decays (`Memory`) while it is idle: from the end of one operation on it to the start of the next.
- A pair is attempted from when both ends have asked for it, until an attempt succeeds or `within` allows no more
  (`waiting.wait_for_pair`). Both clocks then read that time. Each half has by then been idle for the link's
  `herald_time`. After a failure each end has a perfect |0⟩ instead, made at that time.
- In a `together`, an actor asks for all its pairs at one time, and its clock then reads the last of their births. Pairs
  on one link come one after another, as written. An NV node asks for one at a time, as it does outside a block.
- Under a cutoff, `waiting.births_under_cutoff` gives the births, and the clocks of all the block's actors then read the
  last of them. An NV node first frees its communication qubit. A dropped pair leaves no trace but the time that passed.
- `wait(t)` adds t to the actor's clock. A shot's time is the latest of its actors' clocks at its end.
- A message or a choice arrives at its sender's clock plus the latency, and the receiver's clock waits for it.
"""
