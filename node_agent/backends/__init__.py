"""The NetQASM controllers that a run can use."""
