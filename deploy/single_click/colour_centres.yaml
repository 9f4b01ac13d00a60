# For comparison, a double-click link with figures for colour centres. Memories are perfect, so the probe sees the link alone.
program: pair.qor
links:
  model: double_click
  length: 1 km
  attenuation: 0.25
  speed: 214_000
  efficiency: 5.1e-4
  dark_count: 1.5e-7
  visibility: 0.9
