"""Contenders take turns in fresh processes, and every run is checked."""

import sys

import pytest

from bench.checking import Close
from bench.errors import BenchError
from bench.inputs import Data
from bench.measuring import Schedule, measure
from bench.model import Case, Check, Contender

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the benchmark needs Linux")


def script(name, code, check=None):
    return Contender(name, (sys.executable, "-IS", "-c", code), check)


@pytest.fixture
def run(tmp_path):
    def run(*contenders, **schedule):
        case = Case("case", "a case", contenders, ())
        return measure(case, Data(tmp_path, tmp_path), Schedule(**schedule))

    return run


@pytest.mark.parametrize(("once_over", "order"), [(float("inf"), "mfmfmf"), (0, "mf")])
def test_contenders_take_turns_and_slow_ones_run_once(run, tmp_path, once_over, order):
    log = tmp_path / "order"
    names = ("mrgraph", "floor")
    scripts = [script(name, f"open({str(log)!r}, 'a').write({name[0]!r})") for name in names]
    timings = run(*scripts, once_over=once_over)
    assert log.read_text() == order
    assert len(timings["floor"].seconds) == order.count("f")


def test_a_wrong_answer_in_a_later_run_fails_the_case(run, tmp_path, file):
    edges = str(file("5\t3\n"))
    check = Check((sys.executable, "-m", "bench.peers.floor", "components", edges), Close())
    code = f"""
import os, sys
label = 5 if os.path.exists(mark := {str(tmp_path / "ran")!r}) else 3
os.makedirs(mark, exist_ok=True)
os.mkdir(sys.argv[1])
open(sys.argv[1] + "/part-0", "w").write(f"3\\t3\\n5\\t{{label}}\\n")
"""
    with pytest.raises(BenchError, match=r"mrgraph: 1 of 2 values are wrong: page 5 has 5\.0"):
        run(script("mrgraph", code, check))


def test_a_crash_fails_the_case_with_its_own_words(run):
    with pytest.raises(BenchError, match=r"(?s)igraph: .* status 1:\nout of memory"):
        run(script("igraph", "raise SystemExit('out of memory')"))


def test_a_peer_may_reach_the_timeout_but_mrgraph_may_not(run):
    forever = "import signal; signal.pause()"
    timing = run(script("graphx", forever), timeout=0.1)["graphx"]
    assert (timing.stopped, timing.seconds) == (True, [0.1])
    with pytest.raises(BenchError, match="raise --timeout"):
        run(script("mrgraph", forever), timeout=0.1)


def test_memory_is_of_the_command_and_its_children_alone(run):
    child = "import os\nif os.fork(): os.wait()\nelse: held = b'x' * (64 << 20)"
    timings = run(script("mrgraph", child), script("floor", "pass"), runs=1)
    assert timings["mrgraph"].tree_bytes >= timings["mrgraph"].largest_bytes > 64 << 20
    assert timings["floor"].tree_bytes < 40 << 20
