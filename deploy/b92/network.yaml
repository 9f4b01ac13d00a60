program: b92.qor
shots: 1
params: {rounds: 10000}
