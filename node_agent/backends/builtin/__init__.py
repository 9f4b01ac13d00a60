"""A NetQASM controller on Stim and Qulacs, which needs no set-up."""
