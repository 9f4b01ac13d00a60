"""An actor's quantum operations, batched and compiled by the NetQASM SDK."""
