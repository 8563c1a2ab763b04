"""How records reach reducers without costing a line for each pair of blocks.

Keys are partitioned into a few **groups**. A task buffers what its calls send, and then spills one
**segment** for each group, which the group's reducer reads key by key.
"""
