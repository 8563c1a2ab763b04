"""The driver's end of a Spark application: starting it, handing it jobs, and ending it."""

from __future__ import annotations

import base64
import contextlib
import json
import os
import pickle
import re
import select
import shlex
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any

from mrjob.job import MRJob
from mrjob.step import SparkScriptStep

from mrgraph.runtime import mrjob_private, plans
from mrgraph.runtime.failures import RunnerError
from mrgraph.storage import files, hadoop_settings

_SCRIPT = os.path.join(os.path.dirname(plans.LAUNCHER), "mrgraph_spark.py")
#: This JVM only schedules, so it gains more from a quick start than from optimised code.
_QUICK_JVM = "-XX:TieredStopAtLevel=1"
_STOP_SECONDS = 60
_LOG_BYTES = 1 << 20


class _Submission(MRJob):
    """A job that is never run. mrjob turns its flags and settings into spark-submit's command."""

    script_args: list[str]

    def steps(self) -> list[SparkScriptStep]:
        return [SparkScriptStep(_SCRIPT, args=self.script_args)]


class Application:
    """A Spark application, started on first use. `args` are mrjob's flags. For the shape of
    `settings` and of jobs, see runtime/task/mrgraph_spark.py."""

    def __init__(self, args: list[str], archives: list[str], settings: dict[str, Any]) -> None:
        self._args, self._archives, self._settings = args, archives, settings
        self._connection: Connection | None = None
        self._ending = contextlib.ExitStack()
        self._turn = threading.Lock()
        #: How many tasks its executors can run at once, as of the last job. None if not known.
        self.cores: int | None = None

    def run(self, job: dict[str, Any], begin: Callable[[int], None]) -> list[Any]:
        """Run a job, and return its last stage's results. Each stage's start calls `begin`."""
        with self._turn:
            try:
                connection = self._connection = self._connection or self._connect()
                connection.send(job)
                while (answer := connection.recv())[0] == "stage":
                    begin(answer[1])
            except (EOFError, BrokenPipeError, ConnectionResetError):
                raise self._ended() from None
            except BaseException:
                self.close()
                raise
            if answer[0] == "failed" and not _traceback(answer[1]):
                self.close()  # the fault is Spark's own, so the next job gets a new application
        return self._outcome(*answer)

    def run_alone(self, job: dict[str, Any], folder: str) -> list[Any]:
        """Run a job in an application of its own, for cluster mode, where no socket reaches it."""
        files.write(files.join(folder, "request"), [pickle.dumps((self._settings, job))])
        hadoop = base64.b64encode(json.dumps(hadoop_settings.for_executors()).encode()).decode()
        try:
            self._submit("folder", folder, hadoop)
            if self._process.wait():
                raise self._ended()
        finally:
            self.close()
        return self._outcome(*pickle.loads(files.read(files.join(folder, "answer"))))

    def close(self) -> None:
        self._connection = None
        self._ending.close()

    def _outcome(self, status: str, value: Any, cores: int | None) -> list[Any]:
        if status == "failed":
            raise RunnerError(cause(value))
        self.cores = cores
        return value

    def _connect(self) -> Connection:
        roomy = len(tempfile.gettempdir()) < 64  # a socket's path may have some 100 bytes
        with (
            tempfile.TemporaryDirectory(prefix="mrgraph-", dir=None if roomy else "/tmp") as folder,
            socket.socket(socket.AF_UNIX) as listener,
        ):
            listener.bind(address := os.path.join(folder, "spark"))
            listener.listen()
            self._submit("socket", address)
            while not select.select([listener], [], [], 0.2)[0]:
                if self._process.poll() is not None:
                    raise EOFError
            connection = Connection(listener.accept()[0].detach())
        self._ending.callback(self._wait)
        self._ending.callback(connection.close)
        connection.send(self._settings)
        return connection

    def _submit(self, *script_args: str) -> None:
        submission = _Submission(self._args)
        submission.script_args = list(script_args)
        command, variables = mrjob_private.spark_submission(submission, self._ending)
        first = next(place for place, word in enumerate(command) if word.startswith("--"))
        for name, python in _python_settings(variables).items():  # before the user's, which win
            command[first:first] = ["--conf", f"{name}={python}"]
        # pip's spark-submit runs this Python to find Spark.
        environment = {**os.environ, **variables, "PYSPARK_DRIVER_PYTHON": sys.executable}
        for name in ("SPARK_SUBMIT_OPTS", "SPARK_LAUNCHER_OPTS"):
            environment[name] = f"{_QUICK_JVM} {environment.get(name, '')}"
        self._log = self._ending.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        self._process = subprocess.Popen(
            _with_archives(command, self._archives),
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=self._log,
            stderr=self._log,
            start_new_session=True,  # Ctrl-C is the driver's to handle
        )
        self._ending.callback(self._stop)

    def _wait(self) -> None:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(_STOP_SECONDS)

    def _stop(self) -> None:
        for number in (signal.SIGTERM, signal.SIGKILL):
            if self._process.poll() is None:
                os.killpg(self._process.pid, number)
                self._wait()

    def _said(self) -> str:
        size = os.fstat(self._log.fileno()).st_size
        tail = os.pread(self._log.fileno(), _LOG_BYTES, max(size - _LOG_BYTES, 0))
        return tail.decode(errors="replace")

    def _ended(self) -> RunnerError:
        self._wait()
        said = self._said()
        self.close()
        return RunnerError(f"Spark ended with status {self._process.returncode}:\n{cause(said)}")


def cause(text: str) -> str:
    """The relevant lines of Spark's output: a Python traceback, or else Java's messages."""
    if traceback := _traceback(text):
        return traceback
    lines = [
        line.strip(": ") for line in text.splitlines() if not re.match(r"\s+(at|\.\.\.) ", line)
    ]
    lines = [line for line in lines if line and not re.search(r" (INFO|WARN) |py4j|Py4J", line)]
    telling = [line for line in lines if re.search(r"Exception|Error|ERROR|killed|beyond", line)]
    return "\n".join(line[:500] for line in list(dict.fromkeys(telling or lines))[-6:])


def _traceback(text: str) -> str | None:
    """The traceback of a task's Python without Spark's own frames, if the text has one."""
    found = re.search(r"PythonException: [^\n]*Traceback.*?\n(.*?)\n+\tat ", text, re.DOTALL)
    if not found:
        return None
    own = r'(?m)^  File "[^"]*(pyspark|mrgraph_spark)[^"]*".*\n(    .*\n)*|^ SQLSTATE.*'
    host = re.search(r"\((\S+) executor \d+\)", text)
    return re.sub(own, "", found[1]).rstrip() + (
        f"\n(on the executor at {host[1]})" if host else ""
    )


def _python_settings(variables: dict[str, str]) -> dict[str, str]:
    """The Pythons that mrjob has chosen, as settings. mrjob passes them as variables, which a
    site's spark-env.sh overrules."""
    of_tasks = variables["PYSPARK_PYTHON"]
    of_driver = variables.get("PYSPARK_DRIVER_PYTHON", of_tasks)
    chosen = {"spark.pyspark.python": of_tasks, "spark.pyspark.driver.python": of_driver}
    return {name: " ".join(shlex.split(python)) for name, python in chosen.items()}


def _with_archives(command: list[str], archives: list[str]) -> list[str]:
    """The command with these archives added to the user's: only the last `--archives` counts."""
    if not archives:
        return command
    words = " ".join(word.replace(" ", "\0") for word in command)
    given = re.findall(r"--archives[ =](\S+)", words) or re.findall(r"spark\.archives=(\S+)", words)
    value = ",".join([*given[-1:], *archives]).replace("\0", " ")
    at = command.index(_SCRIPT)
    return [*command[:at], "--archives", value, *command[at:]]
