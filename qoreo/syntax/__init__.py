"""The trees of the language, and reading and printing them."""
