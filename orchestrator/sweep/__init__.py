"""One deployment run over a grid of settings."""
