"""Every command, in the order of `mrgraph --help`. These modules import no algorithm at the top."""

from mrgraph.cli.command import Command
from mrgraph.cli.commands import (
    algorithms,
    doctor,
    features,
    graphs,
    groups,
    inspect,
    programs,
    resolve,
)

COMMANDS: dict[str, Command] = {
    command.name: command
    for group in (algorithms, features, resolve, groups, programs, graphs, inspect, doctor)
    for command in group.COMMANDS
}
