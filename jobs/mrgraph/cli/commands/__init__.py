"""Every command, in the order of `mrgraph --help`. These modules import no algorithm at the top."""

from mrgraph.cli.commands import graphs, pagerank, paths, programs, social, structure, study

COMMANDS = {
    command.name: command
    for group in (pagerank, structure, paths, social, study, programs, graphs)
    for command in group.COMMANDS
}
