# The fibre of network.yaml, cut in half. Only the repeater has a memory: Alice and Bob could measure at once.
program: repeater.qor
shots: 2000
nodes:
  - &instant {name: Alice, init_time: 0, one_qubit_time: 0, two_qubit_time: 0}
  - {<<: *instant, name: Repeater, t1: 50 ms, t2: 50 ms}
  - {<<: *instant, name: Bob}
links:
  - &half
    between: [Alice, Repeater]
    model: direct
    length: 100 km
    efficiency: 0.5
    dark_count: 1e-6
    misalignment: 0.01
    attempt_time: 1 us
    latency: 0
  - {<<: *half, between: [Repeater, Bob]}
