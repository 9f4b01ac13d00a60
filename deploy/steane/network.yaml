program: steane.qor
shots: 100
params: {x_at: 4, z_at: 4}
