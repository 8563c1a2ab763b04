"""Bad lines that are found in a batch, after its reader has parsed it."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from mrgraph.errors import InputError
from mrgraph.formats.model import BadLine, Batch
from mrgraph.formats.text import batches, text_arrays


class Faults:
    def __init__(self, batch: Batch, skip_bad_lines: bool) -> None:
        self._batch, self._skips = batch, skip_bad_lines
        #: The cause of each bad line, by its number.
        self._causes: dict[int, str] = {}

    def add(self, wrong: np.ndarray, values: pa.Array, cause: str, of_links: bool) -> None:
        """Mark the `wrong` links or pages as bad. The first `{}` in `cause` becomes the value."""
        if not wrong.any():
            return
        rows = np.flatnonzero(wrong)[: None if self._skips else 1]
        shown = text_arrays.as_text(text_arrays.take(values, rows)).to_pylist()
        causes = [cause.replace("{}", repr(value[:60]), 1) for value in shown]
        if not (places := self._batch.places):
            raise InputError(causes[0])
        lines = (places.links if of_links else places.pages)[rows]
        self._causes = dict(zip(lines.tolist(), causes, strict=True)) | self._causes

    def remove_their_lines(self) -> None:
        """Add the marked lines to the batch's bad lines, and drop all their links and pages."""
        batch, places = self._batch, self._batch.places
        if not self._causes or not places:
            return
        batch.bad += [BadLine(n, cause, places.text(n)) for n, cause in self._causes.items()]
        if self._skips:
            bad = list(self._causes)
            batches.keep_rows(batch, ~np.isin(places.links, bad), ~np.isin(places.pages, bad))
        else:  # the run stops at the first, and later faults have not been marked
            first = min(self._causes)
            batches.keep_rows(batch, places.links < first, places.pages < first)
