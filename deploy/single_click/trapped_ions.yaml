# For comparison, a double-click link with figures for trapped ions. Memories are perfect, so the probe sees the link alone.
program: pair.qor
links:
  model: double_click
  length: 1 km
  attenuation: 0.25
  speed: 214_000
  efficiency: 0.111
  dark_count: 1.4e-5
  visibility: 0.89
