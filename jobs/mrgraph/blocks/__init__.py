"""Graphs as stored blocks, and the jobs that load, place and write them."""
