"""Graph analytics as mrjob jobs."""

__version__ = "0.1.0"
