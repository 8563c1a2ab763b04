"""An ordinary MRJob that turns a web server's log into page lines.

    python examples/log_links.py data/access.log > links.txt

A request with a referrer on the same site is a click from that page to the requested one. A link's
weight is its number of clicks.
"""

import os
import re
from collections import Counter
from urllib.parse import urlsplit

from mrjob.job import MRJob

import mrgraph
from mrgraph.textbook import PageLine, PageLineProtocol

SITE = "example.org"
#: In Apache's combined log format: the path of a request that succeeded, and its referrer.
REQUEST = re.compile(r'"GET (\S+) [^"]*" 200 \S+ "([^"]*)"')


class MRLogLinks(MRJob):
    OUTPUT_PROTOCOL = PageLineProtocol
    DIRS = (os.path.dirname(mrgraph.__file__),)  # mrjob ships it to nodes that lack it

    def mapper(self, _, line):
        if request := REQUEST.search(line):
            page, referrer = map(urlsplit, request.groups())
            if referrer.hostname == SITE:
                yield referrer.path, page.path

    def reducer(self, page, targets):
        yield page, PageLine(None, sorted(Counter(targets).items()))


if __name__ == "__main__":
    MRLogLinks.run()
