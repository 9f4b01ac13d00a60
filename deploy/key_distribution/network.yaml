program: key_distribution.qor
shots: 1
params: {rounds: 25000}
links:
  - {between: [Alice, Bob], fidelity: 0.955}
