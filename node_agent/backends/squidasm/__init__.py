"""The `squidasm` back end: a bridge into SquidASM, which has no server of its own."""
