"""`python -m orchestrator.cli`, the same as `qoreo`."""

from orchestrator.cli.main import main

main()
