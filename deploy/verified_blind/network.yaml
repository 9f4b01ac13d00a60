program: verified_blind.qor
shots: 100
params: {n: 3, cheat: 0}
inputs:
  Client: {angles: [1, 0, 3]}
