"""What stops a case, or the publishing of results."""


class BenchError(Exception):
    """Its message is all that the user sees."""
