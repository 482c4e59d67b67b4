"""The hlp-spark command. `main` defines its subcommands, and `job` and `update` carry them out."""
