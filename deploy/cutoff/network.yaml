# An attempt takes 1 ms. Each qubit depolarises over 600 of them, and so a pair over 300.
program: cutoff.qor
shots: 2000
nodes: {t1: 600 ms, t2: 600 ms, init_time: 0, one_qubit_time: 0, two_qubit_time: 0}
links: {fidelity: 0.985, success_probability: 0.01, attempt_time: 1 ms}
