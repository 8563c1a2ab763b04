"""An ordinary MRJob that reads a result's page lines, and adds up the ranks of each site section.

    python examples/section_ranks.py ranks/part-*

A section is the first folder of a page's path.
"""

import os

from mrjob.job import MRJob

import mrgraph
from mrgraph.textbook import PageLineProtocol


class MRSectionRanks(MRJob):
    INPUT_PROTOCOL = PageLineProtocol
    DIRS = (os.path.dirname(mrgraph.__file__),)  # mrjob ships it to nodes that lack it

    def mapper(self, page, line):
        yield page.split("/")[1] or "home", float(line.value)

    def reducer(self, section, ranks):
        yield section, round(sum(ranks), 3)


if __name__ == "__main__":
    MRSectionRanks.run()
