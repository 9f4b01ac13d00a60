program: noisy_qkd.qor
params: {rounds: 4000}
links:
  - between: [Alice, Bob]
    fidelity: 0.94
    success_probability: 0.1
    attempt_time: 1e5
    latency: 1e5
