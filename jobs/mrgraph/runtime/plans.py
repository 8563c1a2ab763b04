"""A job's plan: its class and parameters, pickled by the driver and read by every task."""

from __future__ import annotations

import atexit
import base64
import functools
import io
import marshal
import os
import pickle
import site
import sys
import sysconfig
import tempfile
import threading
from dataclasses import dataclass
from types import CodeType, ModuleType
from typing import Any, Literal

import numpy as np

from mrgraph import terms
from mrgraph.arrays.kernel_store import KernelStore
from mrgraph.errors import UsageError
from mrgraph.runtime.budget import Budget
from mrgraph.runtime.shuffle.groups import Groups
from mrgraph.storage import files

FLAG = "--plan"
#: cloudpickle has one list of modules for the whole process.
_REGISTRY = threading.RLock()
LAUNCHER = os.path.join(os.path.dirname(__file__), "task", "mrgraph_task.py")


@dataclass(frozen=True)
class Plan:
    job_class: type
    parameters: dict[str, Any]
    root: str  # the run's scratch folder
    name: str  # the job's folder in it
    budget: Budget
    groups: Groups
    #: How the shuffle carries large packets; "" if it carries only references to their files.
    carried: Literal["", "in pieces", "as bytes"]
    #: Whether tasks run outside the driver's process.
    apart: bool
    #: The Python method for which tasks word their messages. None on the command line.
    method: terms.Method | None
    #: Where tasks on other machines share the code that they compile.
    kernels: KernelStore | None
    #: See `Session.seals`.
    seals: bool


def save(plan: Plan, import_paths: list[str]) -> list[str]:
    """Store the plan, and return the arguments that lead a job to it."""
    path = files.join(plan.root, plan.name, "plan")
    files.write(path, [pickle.dumps((import_paths, dumps(plan)))])
    # Hadoop and Spark both split command lines their own way; this leaves nothing to quote.
    return [FLAG, "p" + base64.urlsafe_b64encode(os.fsencode(path)).decode()]


def path_in(args: list[str]) -> str:
    return os.fsdecode(base64.urlsafe_b64decode(args[args.index(FLAG) + 1][1:]))


@functools.lru_cache(maxsize=4)
def load(path: str) -> Plan:
    import_paths, plan = pickle.loads(files.read(path))
    for entry in import_paths:
        entry = _fetched(entry) if files.is_remote(entry) else entry
        if entry not in sys.path:
            sys.path.append(entry)
    return pickle.loads(plan)


@functools.cache
def _fetched(path: str) -> str:
    """A local copy of a file, until this process ends."""
    folder = tempfile.mkdtemp(prefix="mrgraph-")
    atexit.register(files.remove, folder)
    files.copy(path, copy := os.path.join(folder, os.path.basename(path)))
    return copy


def dumps(value: Any) -> bytes:
    """Pickle, with the code of users' own modules inside: tasks cannot import those."""
    import cloudpickle

    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, item: Any) -> Any:
            if isinstance(item, CodeType):  # cloudpickle drops the file's name from tracebacks
                return marshal.loads, (marshal.dumps(item),)
            return super().reducer_override(item)

    with _REGISTRY:
        registered = cloudpickle.list_registry_pickle_by_value()
        modules = [module for module in _users_modules() if module.__name__ not in registered]
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            Pickler(pickled := io.BytesIO()).dump(value)
            return pickled.getvalue()
        except (pickle.PicklingError, TypeError) as error:
            raise UsageError(
                f"a function uses something that cannot go to tasks: {error}"
            ) from error
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)


def _users_modules() -> list[ModuleType]:
    installed = (
        sysconfig.get_path("stdlib"),
        site.getusersitepackages(),
        *site.getsitepackages(),
        os.path.dirname(os.path.dirname(__file__)) + os.sep,
        os.path.dirname(np.__path__[0]) + os.sep,  # as after `pip install --target`
    )
    return [
        module
        for name, module in list(sys.modules.items())
        if type(module) is ModuleType
        and module.__name__ == name != "__main__"
        and (path := vars(module).get("__file__"))
        and path.endswith(".py")
        and not path.startswith(installed)
        and "-packages" + os.sep not in path
    ]
