"""The classic algorithms as plain MRJobs on page lines, with a module for each.

This package imports only mrjob and the standard library, and runs on Python 3.9.
"""

from mrgraph.textbook.protocol import Link, PageLine, PageLineProtocol

__all__ = ["Link", "PageLine", "PageLineProtocol"]
