program: ghz.qor
shots: 1000
params: {n: 3}
