"""Standard NetQASM applications, written from a choreography."""
