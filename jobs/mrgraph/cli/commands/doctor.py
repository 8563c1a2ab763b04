"""`mrgraph doctor`: whether a runner can run jobs, and what to do if not."""

from __future__ import annotations

import platform
import sys
from typing import TYPE_CHECKING

import mrgraph
from mrgraph.catalog.declaration import NoEffect
from mrgraph.cli.command import Command, refuse_output
from mrgraph.errors import JobError

if TYPE_CHECKING:
    from mrgraph.cli.invocation import Invocation

_CURE = (
    "Install those in the tasks' Python; or leave out --no-ship-dependencies, --environment and "
    "--task-python-bin, and mrgraph ships its own"
)


def _examine(invocation: Invocation) -> None:
    from mrgraph.cli.progress import duration, printable
    from mrgraph.runtime import checkup

    def show(subject: str, finding: str) -> None:
        invocation.progress.clear()
        print(printable(f"{subject:9}{finding}"), flush=True)

    session = invocation.session
    show("driver", f"mrgraph {mrgraph.__version__}, Python {platform.python_version()}")
    show("", sys.executable)
    for subject, finding in session.runner.facts():
        show(subject, finding)
    show("memory", f"{session.budget.task >> 20:,} MiB for each task")
    show("scratch", session.runner.scratch_parent())

    reports = checkup.run(session)
    show("job", f"a step without work took {duration(session.monitor.steps[-1].seconds)}")
    if wave := session.runner.wave:
        show("tasks", f"{wave:,} at once")
    for host, python in {report["host"]: report["python"] for report in reports}.items():
        show("task", f"on {host}: {python}")
    if missing := {name: cause for it in reports for name, cause in it["missing"].items()}:
        listed = "".join(f"  {name}: {cause}\n" for name, cause in missing.items())
        raise JobError(f"tasks cannot import some libraries:\n{listed}{_CURE}")
    if not all(report["intact"] for report in reports):
        raise JobError(
            "data was changed on its way between tasks. Leave out any `stream.*` settings, input "
            "formats and combiners in the job configuration"
        )
    show("result", f"-r {invocation.args.runner} is ready")


COMMANDS = [
    Command(
        "doctor",
        "run one tiny job, and say what a runner needs and lacks",
        ("-r hadoop", "-r spark --spark-master yarn"),
        reads_graph=False,
        check=lambda args: refuse_output(args, "doctor only prints what it finds"),
        no_effect=tuple(
            NoEffect(flag, "on doctor, which loads no graph")
            for flag in ("--partitions", "--strategy")
        ),
        run=_examine,
    )
]
