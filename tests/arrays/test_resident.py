import subprocess
import sys

import pytest

#: In a process of its own, since a wrong page would crash it.
PROGRAM = """
import numpy as np, pyarrow as pa, pyarrow.compute as pc, scipy.linalg
from mrgraph.arrays import resident

def work():
    return pc.sum(pa.array([1, 2, 3])).as_py(), scipy.linalg.det(2 * np.eye(3))

def pages_from_files():
    with open("/proc/self/statm") as sizes:
        return int(sizes.read().split()[2])

first, before = work(), pages_from_files()
resident.forget_libraries()
assert pages_from_files() < before
assert work() == first == (6, 8)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux lists a process's mappings")
def test_libraries_still_work_after_their_pages_are_dropped():
    subprocess.run([sys.executable, "-c", PROGRAM], check=True)
