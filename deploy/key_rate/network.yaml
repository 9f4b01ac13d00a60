# A source that pulses every microsecond. Sifting does not hold up the next pulse, so messages take no time.
program: bb84.qor
shots: 10_000
nodes: {init_time: 0, one_qubit_time: 0, two_qubit_time: 0}
links:
  model: direct
  length: 50 km
  efficiency: 0.5
  dark_count: 1e-6
  misalignment: 0.01
  attempt_time: 1 us
  latency: 0
