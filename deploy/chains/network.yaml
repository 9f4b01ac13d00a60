# An attempt takes 1 ms, and a stored qubit depolarises over 2,000 of them. Gates and messages take no time.
program: chain.qor
shots: 2000
routing: {swapping: parallel}
nodes:
  - &node {name: N0, t1: 2 s, t2: 2 s, init_time: 0, one_qubit_time: 0, two_qubit_time: 0}
  - {<<: *node, name: N1}
  - {<<: *node, name: N2}
  - {<<: *node, name: N3}
  - {<<: *node, name: N4}
  - {<<: *node, name: N5}
  - {<<: *node, name: N6}
  - {<<: *node, name: N7}
  - {<<: *node, name: N8}
links:
  - &link {between: [N0, N1], fidelity: 0.985, success_probability: 0.01, attempt_time: 1 ms}
  - {<<: *link, between: [N1, N2]}
  - {<<: *link, between: [N2, N3]}
  - {<<: *link, between: [N3, N4]}
  - {<<: *link, between: [N4, N5]}
  - {<<: *link, between: [N5, N6]}
  - {<<: *link, between: [N6, N7]}
  - {<<: *link, between: [N7, N8]}
