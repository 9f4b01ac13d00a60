program: chsh.qor
shots: 2000
nodes:
  - name: alice
  - name: referee
  - name: bob
links:                        # classical messages need no link
  - between: [alice, bob]
    fidelity: 1.0
