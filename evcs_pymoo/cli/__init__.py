"""The `evcs` command. Each subcommand imports what it needs, so that `--help` is instant."""

from evcs_pymoo.cli.app import main

__all__ = ["main"]
