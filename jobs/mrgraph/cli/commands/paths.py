"""Commands about distances."""

from mrgraph.cli.command import Command

COMMANDS: list[Command] = []
