"""The exact reference semantics, which shares no evaluation code with the runtime."""
