"""Dataflow operators on stored graphs, from which algorithms are put together."""
