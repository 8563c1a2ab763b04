"""Arguments that follow from an algorithm's declaration. Tests that try every algorithm use these
for one that has no row in their own tables."""

from pathlib import Path

from mrgraph.catalog import ALGORITHMS

#: It has some pages of each of those tests' graphs.
LABELS = Path(__file__).with_name("labels.tsv")


def needed(algorithm, page):
    """A value for each required option, by its name. `page` is one of the graph's."""
    values = {"pages": page, "integer": 2, "text": "(a)-[]->(b)"}
    values |= {"labels": LABELS, "link column": "weight"}
    return {option.name: values[option.kind] for option in algorithm.options if option.required}


def flags(algorithm, page):
    values = needed(algorithm, page)
    return " ".join(f"{algorithm.option(name).flag}={value}" for name, value in values.items())


def lines_beside(lines, page, without=()):
    """A command line for each algorithm that none of these lines runs."""
    covered = {line.split()[0] for line in lines} | {*without}
    missing = (it for name, it in ALGORITHMS.items() if name not in covered)
    return [f"{it.name} {flags(it, page)}".strip() for it in missing]


def another_value(option):
    """One that is not the default."""
    if option.choices:
        return next(choice for choice in option.choices if choice != option.default)
    if option.kind == "switch":
        return not option.default
    return (option.default or 0) + 1 if option.kind == "integer" else option.default / 2


def another_flag(option):
    return option.flag if option.kind == "switch" else f"{option.flag}={another_value(option)}"
