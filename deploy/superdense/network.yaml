program: superdense.qor
shots: 100
inputs:
  Alice: {message: [1, 0]}
