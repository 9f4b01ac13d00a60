program: phase_estimation.qor
shots: 1000
params: {n: 5, phase: 0.3}
