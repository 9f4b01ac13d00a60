"""Reading OpenQASM 2 and 3: `parser` and `includes` give statements, and `statements` unrolls them to a circuit."""
