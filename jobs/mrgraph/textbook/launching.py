"""What a textbook job needs of mrjob's options before it starts, so that users need not say it."""

from __future__ import annotations

import atexit
import functools
import glob
import json
import os
import shutil
import tempfile
from collections.abc import Iterator

from mrjob.conf import combine_jobconfs, load_opts_from_mrjob_confs
from mrjob.job import MRJob
from mrjob.util import zip_dir

_PACKAGE = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
#: The job configuration that tasks read.
_SETTINGS = ("num", "damping", "id_order", "source_pages")


def prepare(job: MRJob) -> None:
    options = job.options
    runner = options.runner or "inline"
    configured = [opts for _, opts in load_opts_from_mrjob_confs(runner, options.conf_paths)]
    jobconf = combine_jobconfs(
        *(opts.get("jobconf") for opts in configured), job.jobconf(), options.jobconf
    )
    pass_settings(job, {name: jobconf[name] for name in _SETTINGS if name in jobconf})
    options.args = [file for path in options.args for file in _data_files(path)]
    if runner in ("inline", "local"):
        for folder in filter(None, [options.output_dir, options.step_output_dir]):
            # Hadoop refuses it too. These runners would mix its old parts with the new.
            if os.path.isdir(folder) and os.listdir(folder):
                raise ValueError(f"the folder {folder} is not empty; remove it, or name another")
    if runner != "inline":
        options.py_files = [*(options.py_files or []), _zipped_package()]


def pass_settings(job: MRJob, settings: dict[str, str]) -> None:
    """Give the job's tasks this job configuration."""
    job.options.jobconf = {**(job.options.jobconf or {}), **settings}
    if job.options.runner == "spark":  # where mrjob does not put it in the tasks' environment
        job.options.cmdenv = {**settings, **(job.options.cmdenv or {})}


def _data_files(path: str) -> list[str]:
    """A local folder's files without `_SUCCESS`, manifests and checksums. Hadoop skips such
    names, but mrjob's own runners would read them."""
    if not os.path.isdir(path):
        return [path]
    if os.path.exists(manifest := os.path.join(path, "_mrgraph.json")):
        with open(manifest, encoding="utf-8") as file:
            if json.load(file).get("format") != "lines":
                raise ValueError(f"{path} holds no page lines; `mrgraph convert` writes them")
        # Not the folder `iterations`, which a result may have too.
        return sorted(glob.glob(os.path.join(glob.escape(path), "part-*"))) or [path]
    if found := sorted(_visible_files(path)):
        return found
    raise ValueError(f"the folder {path} has no files of data")


def _visible_files(folder: str) -> Iterator[str]:
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if name[0] not in "_."]
        yield from (os.path.join(parent, name) for name in names if name[0] not in "_.")


@functools.cache
def _zipped_package() -> str:
    """mrgraph's source, for nodes that lack it. mrjob ships itself in the same way."""
    folder = tempfile.mkdtemp(prefix="mrgraph-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    path = os.path.join(folder, "mrgraph.zip")
    zip_dir(_PACKAGE, path, filter=lambda name: name.endswith(".py"), prefix="mrgraph")
    return path
