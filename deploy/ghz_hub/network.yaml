# An attempt takes 1 ms, and a stored qubit depolarises over 2,000 of them. Gates and messages take no time.
program: hub.qor
shots: 2000
nodes: {t1: 2 s, t2: 2 s, init_time: 0, one_qubit_time: 0, two_qubit_time: 0}
links: {fidelity: 0.985, success_probability: 0.01, attempt_time: 1 ms}
