"""The pages within a few hops of each page, found by messages with a time to live.

mrgraph run examples/nearby.py data/four-pages.txt --set hops=2
"""

import numpy as np
from notices import join, unseen

from mrgraph import Lists, VertexProgram


class Nearby(VertexProgram):
    """Each page posts a notice of itself. Notices travel against links until their time is up."""

    merge = None  # `apply` gets each page's messages as a list
    must_converge = True
    page_valued = ("nearby",)

    def __init__(self, hops=2):
        self.hops = hops

    def initial(self, pages):
        notice = {"page": pages.number, "ttl": np.full(len(pages), self.hops)}
        own = Lists.group(np.arange(len(pages)), notice, len(pages))
        return {"seen": own, "fresh": own}

    def active(self, pages):
        fresh = pages.value["fresh"]
        return np.bincount(fresh.rows, fresh.items["ttl"], len(pages)) > 0

    def offer_back(self, pages):
        fresh = pages.value["fresh"]
        return Lists(fresh.offsets, {**fresh.items, "ttl": fresh.items["ttl"] - 1})

    def apply(self, pages, heard):
        fresh = unseen(heard, pages.value["seen"])
        return {"seen": join(pages.value["seen"], fresh), "fresh": fresh}

    def result(self, pages):
        seen = pages.value["seen"]
        others = seen.items["ttl"] < self.hops
        nearby = Lists.group(seen.rows[others], seen.items["page"][others], len(pages))
        return {"count": nearby.lengths, "nearby": nearby}
