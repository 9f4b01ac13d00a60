program: repeater.qor
shots: 2000
nodes:
  - {name: alice, qubits: 2}
  - {name: west, qubits: 2}
  - {name: east, qubits: 2}
  - {name: bob, qubits: 2}
links:
  - {between: [alice, west], fidelity: 0.95, latency: 100 us, attempt_time: 100 us}
  - {between: [west, east], fidelity: 0.95, latency: 100 us, attempt_time: 100 us}
  - {between: [east, bob], fidelity: 0.95, latency: 100 us, attempt_time: 100 us}
