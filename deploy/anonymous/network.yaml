program: anonymous.qor
shots: 800
params: {n: 4}
inputs:
  N[0]: {secret: 0}
  N[1]: {secret: 0}
  N[2]: {secret: 1}
  N[3]: {secret: 0}
