"""Algorithms that follow links in the order of their times, as money moves."""
