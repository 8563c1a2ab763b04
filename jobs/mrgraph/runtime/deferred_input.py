"""The input of a step that was started before the step that feeds it had ended.

It is one line, which names that step's output. The mapper waits until Hadoop has committed the
output, and then reads it itself.
"""

from __future__ import annotations

import json
import time
from collections.abc import Iterable, Iterator

from mrgraph.errors import JobError
from mrgraph.runtime.records import Line
from mrgraph.storage import files

_KEY = b"~await"
_PAUSE_SECONDS = 0.05
#: The driver kills a job whose input will never come. This is for when the driver is gone too.
_PATIENCE_SECONDS = 1800


def input_for(output: str) -> str:
    """Write the input that stands for a step's output folder, and return its path."""
    path = output.rstrip("/") + "-awaited"
    files.write(path, [b"%s\t%s\n" % (_KEY, json.dumps(output).encode())])
    return path


def expanded(lines: Iterable[Line]) -> Iterator[Line]:
    """A mapper's lines, with a deferred input's line replaced by the output that it names."""
    for key, text in lines:
        if key != _KEY:
            yield key, text
            continue
        output, start = json.loads(text), time.monotonic()
        while not files.stat(files.join(output, "_SUCCESS")):
            if (waited := time.monotonic() - start) > _PATIENCE_SECONDS:
                raise JobError(f"the step before this one has not committed {output}")
            time.sleep(max(_PAUSE_SECONDS, waited / 100))
        for part in files.visible(output):
            with files.open_file(part.path) as file:
                yield from (line.rstrip(b"\r\n").partition(b"\t")[::2] for line in file)
