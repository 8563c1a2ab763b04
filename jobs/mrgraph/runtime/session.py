"""A session: one runner, one scratch folder, and the jobs that run there."""

from __future__ import annotations

import contextlib
import io
import os
import re
import zipfile
from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass
from typing import Any

from mrjob.job import MRJob

from mrgraph import errors, terms
from mrgraph.runtime import (
    failures,
    inventory,
    job,
    plans,
    records,
    runners,
    task_reporting,
    task_sizes,
    task_summaries,
)
from mrgraph.runtime.budget import LEAST_COMPILED, Budget
from mrgraph.runtime.journal import Journal
from mrgraph.runtime.monitor import JobLog, Monitor, StepCost
from mrgraph.runtime.options import RunOptions
from mrgraph.runtime.planner import Planner
from mrgraph.storage import files, temporary

#: mrjob, Hadoop and Spark read anything else in a path as a pattern or a list.
_PLAIN_PATH = re.compile(r"[\w/.-]+", re.ASCII)

Inputs = Iterable["int | tuple[records.Key, records.Record | dict[str, Any]] | Finished"]


@dataclass(frozen=True)
class Finished:
    """A job that ran: its folder, and its task summaries by name, in the order of their blocks."""

    folder: str
    summaries: dict[str, list[Any]]

    @classmethod
    def from_entry(cls, entry: dict[str, Any]) -> Finished:
        """The job that an entry of the journal records."""
        return cls(entry["folder"], entry["notes"])

    def path(self, name: str) -> str:
        """The folder of what tasks saved under `name`."""
        return files.join(self.folder, name)


class Session:
    """Runs jobs, and deletes their files when it is closed."""

    def __init__(
        self,
        options: RunOptions | None = None,
        monitor: Monitor | None = None,
        journal: Journal | None = None,
        near: str | None = None,
    ) -> None:
        """`near` is a folder on the result's disk; scratch goes there if tasks can reach it."""
        self.options = options or RunOptions()
        self.monitor = monitor or Monitor()
        self.journal = journal or Journal()
        self.runner = runners.choose(self.options)
        # Jobs are planned by these, so a resumed run keeps them, whatever cores it has now.
        sizes = self.journal.sizes or [*astuple(self.runner.budget), self.runner.slots]
        self.journal.sizes, self.slots = sizes, sizes[2]
        self.budget = self.runner.budget = Budget(*sizes[:2])
        self.planner = Planner(self.budget)
        self._temporary = contextlib.ExitStack()
        if self.journal.scratch is None:
            chosen = self.runner.options["local_tmp_dir"]
            usable = near and self.runner.shares_disk and not files.is_remote(near) and not chosen
            parent = near if near and usable else self.runner.scratch_parent()
            self.journal.scratch = (
                files.join(parent, temporary.new_name())
                if self.journal.path  # which keeps track of it
                else self._temporary.enter_context(temporary.Folder(parent))
            )
            self.journal.save()
        self.scratch: str = self.journal.scratch
        try:
            files.make_folder(self.scratch)
        except PermissionError as error:
            raise errors.UsageError(
                f"cannot make a scratch folder: {error}. "
                f"Name a folder that you may write to with {self.runner.scratch_flag}"
            ) from error
        self._alias = self._plain_alias()
        self._import_paths: list[str] = []
        #: Whether the blocks that jobs save are to become a stored graph's. They then get their
        #: checksums and set off for the disk at once, and need no copy.
        self.seals = False

    def __enter__(self) -> Session:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self, keep_scratch: bool = False) -> None:
        self.runner.close()
        self._temporary.close()
        if not keep_scratch:
            files.remove(self.scratch)

    def run(
        self,
        job_class: type[job.BlockJob],
        inputs: Inputs,
        label: str | Sequence[str],
        *,
        journal_name: str = "",
        **parameters: Any,
    ) -> Finished:
        """Run a job, unless the run that this one resumes had finished it. See `launch`."""
        key = self.journal.next_key(journal_name or job_class.NAME)
        if recorded := self.journal.get(key):
            return Finished.from_entry(recorded)
        finished = self.launch(job_class, inputs, label, **parameters)
        self.journal.put(key, {"folder": finished.folder, "notes": finished.summaries})
        return finished

    def launch(
        self,
        job_class: type[job.BlockJob],
        inputs: Inputs,
        label: str | Sequence[str],
        *,
        jobconf: dict[str, Any] | None = None,
        reducers: int | None = None,
        seconds: Sequence[float] | None = None,
        **parameters: Any,
    ) -> Finished:
        """Run a job. Each input is a block's number, a `(key, values)` pair, or an earlier job.

        `label` names the job, or each of its steps, in progress messages. `reducers` is how many
        keys the reducers get, if that is not the number of inputs. `seconds` is the work that each
        input or block is expected to take on one core, if that is known; a cluster then starts no
        more tasks than it is worth. `parameters` become attributes of the job.
        """
        if taken := [name for name in parameters if hasattr(MRJob, name)]:
            raise TypeError(f"{taken[0]!r} is an attribute of MRJob")
        name = inventory.JOB + files.unique_name()
        folder = files.join(self.scratch, name)
        inputs = list(inputs)
        if not inputs:
            return Finished(folder, {})
        carries = self.runner.carries if self.options.carry is None else self.options.carry
        plan = plans.Plan(
            job_class,
            parameters,
            self.scratch,
            name,
            self.budget,
            self.runner.groups(reducers or len(inputs), seconds),
            ("as bytes" if self.runner.binary else "in pieces") if carries else "",
            apart=not self.runner.threaded,
            method=terms.running.get(),
            kernels=self.runner.kernel_store(),
            seals=self.seals,
        )
        seeds = [item for item in inputs if not isinstance(item, Finished)]
        try:
            args = plans.save(plan, self._import_paths)
            paths = [item.path("output") for item in inputs if isinstance(item, Finished)]
            paths += self._write_seeds(seeds, name, seconds)
            calls = len(seeds) or plan.groups.keys, plan.groups.keys
            self.execute(
                job_class, args, paths, folder, label, jobconf, plan.groups.reducers, calls
            )
            left = task_summaries.read(files.join(folder, "output"), self.scratch)
        except BaseException:
            files.remove(folder)
            raise
        self.discard(files.join(folder, "shuffle"))
        files.remove(plans.path_in(args))  # it names classes, so it must not outlive this release
        task_reporting.replay_output(left.pop(task_summaries.CAPTURED, []))
        return Finished(folder, left)

    def execute(
        self,
        job_class: type[MRJob],
        args: list[str],
        inputs: list[str],
        folder: str,
        label: str | Sequence[str],
        jobconf: dict[str, Any] | None,
        reducers: int,
        calls: tuple[int, int] = (0, 0),
    ) -> None:
        """Run any MRJob on paths in the scratch folder, writing to `output` in `folder`.

        `calls` estimates, for progress, the calls of the first map phase and of each later phase.
        """
        plain = self._plain(folder)
        args = args + self.runner.shipping_args()
        args += self.runner.job_args(files.join(plain, "mrjob"), jobconf or {}, reducers)
        args += ["--output-dir", files.join(plain, "output"), *map(self._plain, inputs)]
        mr_job = job_class(args)
        labels = [label] * len(mr_job.steps()) if isinstance(label, str) else list(label)
        # Hadoop's percentages count the lines that tasks were handed, which says little of blocks.
        watched = any(calls) and not files.is_object(folder)
        log = JobLog(self.monitor, labels, shows_shares=not any(calls))

        def follow() -> None:
            index = max(log.starts, default=0)
            step = mr_job.steps()[index]
            maps, later = calls
            if index > 0:
                maps = later if step.has_explicit_mapper else 0
            reduces = later if step.has_explicit_reducer else 0
            mapped, reduced = task_reporting.tallied(files.join(folder, "progress"), index)
            if mapped or reduced:
                self.monitor.advanced(*task_reporting.share(mapped, maps, reduced, reduces))

        pause = task_reporting.progress_seconds(folder)
        try:
            following = task_reporting.every(pause, follow) if watched else contextlib.nullcontext()
            with log, following, self.journal.noting_writes():
                counters = self.runner.run(mr_job, list(map(self._job_name, labels)))
        except KeyboardInterrupt:
            if log.job_id:
                self.runner.kill(log.job_id)
            raise
        except errors.MrgraphError:
            raise
        except Exception as error:
            raise failures.to_raise(error, folder, log) from None
        counters = counters + [{}] * len(labels)
        for name, seconds, counted in zip(labels, log.seconds(), counters, strict=False):
            received = counted.get(job.COUNTER_GROUP, {}).get(job.SHUFFLE_COUNTER)
            shuffled = counted.get("Map-Reduce Framework", {}).get("Reduce shuffle bytes")
            self.monitor.steps.append(StepCost(name, seconds, received, shuffled))

    def check_room_to_compile(self, name: str) -> None:
        """Warn if tasks have too little memory for this algorithm, which runs compiled loops."""
        if self.budget.task < LEAST_COMPILED:
            self.monitor.warn(
                f"{name} needs {terms.flag('--memory', f'{LEAST_COMPILED >> 20}M')}, so it will "
                f"take more than the {self.budget.task >> 20}M that it was given"
            )

    def new_spool(self) -> str:
        """A new path in the scratch folder, for unpacking an input's archives and documents."""
        return files.join(self.scratch, f"spool-{files.unique_name()}")

    def release(self, *jobs: Finished) -> None:
        """Delete the files of jobs that nothing will read again."""
        self.discard(*(finished.folder for finished in jobs))

    def discard(self, *paths: str) -> None:
        """Delete files or folders of the scratch folder. If a finished job's files go in any other
        way, a resumed run reports them as damage."""
        self.journal.forget_files(paths)
        for path in paths:
            files.remove(path)

    def within_reach(self, path: str) -> str:
        """A path at which tasks can read a file or folder, copying it if they cannot."""
        if not files.is_object(path) and (self.runner.shares_disk or files.is_remote(path)):
            return path
        key = self.journal.next_key("upload")
        if not (copy := self.journal.get(key)):
            if self.runner.shares_disk:  # a folder is a stored graph, which is read many times
                in_place = not (entry := files.stat(path)) or not entry.is_folder
            else:
                in_place = files.is_shared(path)
            if in_place:
                return path
            self.monitor.begin_step(f"copy {os.path.basename(path)}")
            copy = files.join(self.scratch, "uploads", files.unique_name())
            files.copy(path, copy)
            self.journal.put(key, copy)
        return copy

    def ship_modules(self, folder: str) -> None:
        """Let tasks import the modules and packages in a local folder."""
        if self.runner.shares_disk:
            self._import_paths.append(folder)
            return
        archive = io.BytesIO()
        with zipfile.ZipFile(archive, "w") as zipped:
            for parent, children, names in os.walk(folder):
                children[:] = [c for c in children if os.path.isfile(f"{parent}/{c}/__init__.py")]
                for path in (os.path.join(parent, n) for n in names if n.endswith(".py")):
                    zipped.write(path, os.path.relpath(path, folder))
        path = files.join(self.scratch, f"modules-{files.unique_name()}.zip")
        files.write(path, [archive.getvalue()])
        self._import_paths.append(path)

    def _job_name(self, label: str) -> str:
        """What a cluster lists a step as, such as "mrgraph pagerank: iteration 3"."""
        method = terms.running.get()
        return f"mrgraph {method.name if method else self.monitor.command}".strip() + f": {label}"

    def _write_seeds(
        self, seeds: list[Any], name: str, seconds: Sequence[float] | None
    ) -> list[str]:
        if not seeds:
            return []
        writer = records.Writer(self.scratch, files.join(name, "seed-values"))
        addressed: list[records.Addressed] = []
        for index, seed in enumerate(seeds):
            pair = seed if isinstance(seed, tuple) else (seed, {})
            addressed += records.one_by_one([pair], f"{index:06d}")
        lines = [b"%s\t%s\n" % line for line in writer.lines(addressed)]
        folder = files.join(self.scratch, name, "seeds")
        # Hadoop and Spark start a mapper for each file; the other runners cut one file themselves.
        count = self.runner.groups(len(lines), seconds).count if self.runner.carries else 1
        is_for_each = seconds is not None and len(seconds) == len(lines)
        splits = task_sizes.packed(seconds if seconds and is_for_each else [1] * len(lines), count)

        def write(split: range) -> None:
            part = files.join(folder, f"part-{split.start:05d}")
            files.write(part, lines[split.start : split.stop])

        files.each(write, splits)
        return [folder]

    def _plain_alias(self) -> str:
        if files.is_remote(self.scratch) or _PLAIN_PATH.fullmatch(self.scratch):
            return self.scratch
        alias = self._temporary.enter_context(temporary.Folder())
        os.symlink(self.scratch, alias)
        return alias

    def _plain(self, path: str) -> str:
        return self._alias + path.removeprefix(self.scratch)
