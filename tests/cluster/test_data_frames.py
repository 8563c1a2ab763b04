"""`Graph.from_spark` and `Table.to_spark`, in a program with a SparkSession of its own."""

import os
import subprocess
import sys
from pathlib import Path

from tests.cluster.places import on


@on("spark", "yarn")
def test_data_frames_go_in_and_out_of_the_callers_session(request, flags, tmp_path):
    environment = dict(os.environ)
    if request.node.get_closest_marker("hosts"):
        request.getfixturevalue("hosts")
        environment |= {"PYSPARK_PYTHON": "python3", "PYSPARK_DRIVER_PYTHON": sys.executable}
    master = flags[-1].removeprefix("--spark-master=")
    command = [sys.executable, Path(__file__).with_name("data_frames.py"), master]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-5000:]
