"""Which of mrjob's options each runner heeds under mrgraph. mrjob drops the others in silence."""

from __future__ import annotations

import argparse
import functools
from typing import Any

_ANY = {"conf_paths", "cmdenv", "jobconf", "local_tmp_dir"}
#: Those of the runners whose tasks are separate processes.
_PROCESSES = _ANY | {"python_bin", "task_python_bin", "sh_bin", "setup", "bootstrap_mrjob"}
_PROCESSES |= {"py_files", "upload_archives", "upload_dirs", "upload_files", "label", "owner"}
_CLUSTERS = _PROCESSES | {"libjars", "hadoop_bin"}
#: The options for the files that mrjob itself puts in a bucket.
_BUCKETS = {"s3_endpoint", "s3_region", "gcs_region", "project_id"}
_BUCKETS |= {"cloud_fs_sync_secs", "cloud_part_size_mb"}
_SPARK = {"spark_args", "spark_deploy_mode", "spark_master", "spark_submit_bin", "spark_tmp_dir"}
HEEDED = {
    "inline": _ANY | {"num_cores"},
    "local": _PROCESSES | {"num_cores", "sort_bin", "hadoop_version"},
    "hadoop": _CLUSTERS | {"hadoop_extra_args", "hadoop_streaming_jar", "hadoop_tmp_dir"},
    "spark": _CLUSTERS | _BUCKETS | _SPARK,
}


def parse(word: str) -> tuple[str, Any]:
    """The option that a word such as `--num-cores=2` sets, and its value as mrjob reads it."""
    defaults, given = (vars(_parser().parse_args(words)) for words in ([], [word]))
    return next(((name, it) for name, it in given.items() if it != defaults[name]), ("", None))


def why_unused(option: str, runner: str) -> str | None:
    """The end of the sentence "... has no effect", or None if the option has one."""
    if option in HEEDED[runner]:
        return None
    if others := [f"-r {name}" for name, heeded in HEEDED.items() if option in heeded]:
        return f"with -r {runner}; it is for {' or '.join(others)}"
    return "on any of mrgraph's runners"


@functools.cache
def _parser() -> argparse.ArgumentParser:
    from mrjob.job import MRJob

    return MRJob([]).arg_parser
