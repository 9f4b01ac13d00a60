program: blind_rotation.qor
shots: 2000
inputs:
  Client: {secret: 1}
