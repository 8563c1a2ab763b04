"""Commands about shared neighbours."""

from mrgraph.cli.command import Command

COMMANDS: list[Command] = []
