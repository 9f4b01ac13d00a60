"""The `simulaqron` back end: a SimulaQron network that lives as long as one run."""
