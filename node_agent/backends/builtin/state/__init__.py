"""The quantum state of a shot, on Stim and Qulacs."""
