"""The `netqasm` back end: controllers that speak the host protocol over TCP."""
