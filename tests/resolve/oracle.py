"""`resolve` as its manual defines it, in plain Python, and random records to try it on."""

from collections import Counter, defaultdict

import networkx as nx

KEYS = ("email", "phone")


def clusters_of(records, keys=KEYS, most=None, pairs=()):
    """The clusters as sorted lists of ids, in the order of their smallest; and the common keys."""
    graph, sharing = nx.Graph(), defaultdict(list)
    graph.add_nodes_from(record["id"] for record in records)
    graph.add_edges_from(pair for pair in pairs if all(id in graph for id in pair))
    for record in records:
        for key in keys:
            if record.get(key) not in (None, ""):
                sharing[key, record[key]].append(record["id"])
    common = {value: len(ids) for value, ids in sharing.items() if most and len(ids) > most}
    for value in sharing.keys() - common.keys():
        nx.add_path(graph, sharing[value])
    return sorted(map(sorted, nx.connected_components(graph))), common


def rows_of(clusters, numbers=None):
    numbers = numbers or range(1, len(clusters) + 1)
    return sorted(
        (id, number, len(ids)) for ids, number in zip(clusters, numbers, strict=True) for id in ids
    )


def renumbered(clusters, before, highest):
    """The clusters' numbers and the changes, given each record's number `before`."""
    overlaps = Counter(
        (before[id], index) for index, ids in enumerate(clusters) for id in ids if id in before
    )
    heir = {}
    for old, index in sorted(overlaps, key=lambda pair: (-overlaps[pair], pair[1])):
        heir.setdefault(old, index)
    numbers = []
    for index in range(len(clusters)):
        brought = sorted((-overlaps[old, index], old) for old in heir if heir[old] == index)
        highest += not brought
        numbers.append(brought[0][1] if brought else highest)
    changes = [
        ("merge" if heir[old] == index else "split", old, numbers[index], count)
        for (old, index), count in overlaps.items()
        if old != numbers[index]
    ]
    changes += [
        ("new", None, number, len(ids))
        for ids, number in zip(clusters, numbers, strict=True)
        if before.keys().isdisjoint(ids)
    ]
    sizes = Counter(before.values())
    changes += [("vanished", old, None, sizes[old]) for old in sizes.keys() - heir.keys()]
    return numbers, changes


def random_record(random, id, values):
    def value(prefix):
        return random.choice([None, "", *[f"{prefix}{random.randrange(values)}"] * 4])

    # The two keys have values in common, which must not join.
    return {"id": id, "email": value("v"), "phone": value("v")}
