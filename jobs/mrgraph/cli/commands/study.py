"""Commands that find communities, hubs and a good placement."""

from mrgraph.cli.command import Command

COMMANDS: list[Command] = []
