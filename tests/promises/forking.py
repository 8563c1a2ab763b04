"""Runs scripts against the mrgraph on PYTHONPATH, each in a fork of this process.

Importing the libraries takes longer than most of the scripts, so it is done once. A request is a
line of JSON on standard input, and the answer is a line with the script's exit status.
"""

import importlib
import json
import os
import signal
import sys
import traceback

import mrgraph

PRELOADED = ("numba", "pyarrow.compute", "pyarrow.parquet", "scipy.sparse", "mrjob.job")


def run(source, arguments, folder, out, err):
    """The exit status of a script. `out` and `err` are the files that it prints to."""
    os.chdir(folder)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    for descriptor, path in ((1, out), (2, err)):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC), descriptor)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    sys.argv[1:] = arguments
    try:
        exec(source, {"__name__": "__main__"})
    except SystemExit as stop:
        return stop.code or 0
    except BaseException:
        traceback.print_exc()
        return 1
    finally:
        sys.stdout.flush()
        sys.stderr.flush()
    return 0


def main():
    assert mrgraph.__file__.startswith(os.environ["PYTHONPATH"])
    for name in PRELOADED:
        importlib.import_module(name)
    for line in sys.stdin:
        if not (child := os.fork()):
            os._exit(run(**json.loads(line)))
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)


if __name__ == "__main__":
    main()
