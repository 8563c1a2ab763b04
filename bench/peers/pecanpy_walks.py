"""PecanPy's first-order walks. It needs numpy 1, so this runs in an environment of its own."""

import sys
from pathlib import Path

from pecanpy import pecanpy

if __name__ == "__main__":
    path, walks, length, output = sys.argv[1:]
    graph = pecanpy.FirstOrderUnweighted(workers=2)
    graph.read_edg(path, weighted=False, directed=False)
    found = graph.simulate_walks(int(walks), int(length))
    Path(output).mkdir()
    with open(f"{output}/part-00000", "w", encoding="utf-8") as file:
        file.writelines(f"{walk[0]}\t{','.join(walk)}\n" for walk in found)
