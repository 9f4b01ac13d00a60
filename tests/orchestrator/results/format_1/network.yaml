program: main.qor
shots: 5
params: {n: 2}
inputs: {A: {flip: 1}}
nodes: [{name: A, t2: 1e9}, {name: B}]
links: [{between: [A, B], fidelity: 0.9}]
