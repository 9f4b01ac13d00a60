program: bb84.qor
shots: 1
params: {rounds: 2000, eavesdrop: false}
