# Charlie is halfway, so Alice and Bob are twice `length` apart.
program: mdi.qor
shots: 10_000
nodes: {init_time: 0, one_qubit_time: 0, two_qubit_time: 0}
links:
  - &arm
    between: [Alice, Charlie]
    model: direct
    length: 10 km
    efficiency: 0.5
    dark_count: 1e-6
    misalignment: 0.01
    attempt_time: 1 ns
    latency: 0
  - {<<: *arm, between: [Bob, Charlie]}
