"""The sampling engine: it compiles a choreography to blocks of instructions, and runs shots through them.

`docs/engine.md` tells how the parts fit together.
"""
