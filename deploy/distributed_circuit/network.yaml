program: hidden_string.qor
shots: 2000
roles: {N0: west, N1: middle, N2: east}
nodes:
  - {name: west, qubits: 4}
  - {name: middle, qubits: 4}
  - {name: east, qubits: 4}
links:
  - {between: [west, middle], fidelity: 0.9}
  - {between: [middle, east], fidelity: 0.9}
