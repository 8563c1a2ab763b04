"""Filters in SQL, as in `--where "amount > 9000"`. The driver parses one into a small tree, which
tasks evaluate with Arrow's kernels. No part of it is ever run as Python."""
