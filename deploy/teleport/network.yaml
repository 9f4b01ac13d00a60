program: teleport.qor
shots: 1000
roles: {Alice: delft, Bob: leiden}
nodes:                        # a node without an `agent` address runs on this machine
  - name: delft
    qubits: 2
  - name: leiden
    qubits: 1
links:
  - between: [delft, leiden]
    fidelity: 1.0             # lower it to see noise
