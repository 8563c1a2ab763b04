"""One program for each peer: `python -m bench.peers.NAME WORK INPUT [ARGUMENT...] OUTPUT`.

Each reads an edge list and writes a value for every page into the folder OUTPUT. None imports
mrgraph.
"""
