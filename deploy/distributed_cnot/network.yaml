program: distributed_cnot.qor
shots: 1000
