"""The `qoreo` command, with a file per subcommand."""
