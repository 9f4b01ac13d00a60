# An attempt lasts until its herald is back from the station halfway: 250 us for 50 km.
program: pair.qor
shots: 2000
links:
  model: single_click
  length: 50 km
  bright_state: 0.1
  efficiency: 0.1
  dark_count: 1e-5
  visibility: 0.9
