"""How records reach reducers without costing a line for each pair of blocks.

Keys are dealt into a few **groups**. A task collects what its calls send, and then writes one
**segment** for each group, which the group's reducer takes apart key by key.
"""
