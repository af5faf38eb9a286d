"""What the processes of one job say to each other, where they listen, and how they stop."""

import io
import json
import pickle
import sys
from pathlib import Path

import jax
import numpy as np
import pytest
from jax.experimental import multihost_utils

import ctsjax
from ctsjax.fullwave.solver import Solution
from ctsjax.runtime import devices
from tests.jobs.processes import TERMINATED, pair
from tests.support import written

SLAB = """
sweep.frequency = "30 GHz"
layer = [{ thickness = { min = "2 mm", max = "2.8 mm" }, eps_r = 4 }]
goal = [{ metric = "s11", below = "-40 dB" }]
"""
# It joins the job, and prints the address given to Gloo and those of its own listening sockets.
LISTENING = """
import json, os, socket, sys
from jax._src.lib import _jax
from ctsjax.cli.hardware import choose
from ctsjax.runtime.devices import gather

asked = []
def gloo(*arguments, make=_jax.make_gloo_tcp_collectives, **options):
    asked.append(options.get("hostname"))
    return make(*arguments, **options)
_jax.make_gloo_tcp_collectives = gloo

choose("cpu", sys.argv[2], 2, int(sys.argv[6]))
gather(None)
hosts = []
for number in os.listdir("/proc/self/fd"):
    path = f"/proc/self/fd/{number}"
    if os.path.lexists(path) and os.readlink(path).startswith("socket:"):
        own = socket.socket(fileno=int(number))
        if own.family != socket.AF_UNIX and own.getsockopt(socket.SOL_SOCKET, socket.SO_ACCEPTCONN):
            hosts.append(own.getsockname()[0].removeprefix("::ffff:"))
        own.detach()
print(json.dumps({"asked": asked, "hosts": hosts}), flush=True)
gather(None)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")
def test_a_loopback_job_listens_on_loopback_alone():
    for process in pair(program=[sys.executable, "-c", LISTENING]):
        printed, said = process.communicate()
        assert process.returncode == 0, said
        found = json.loads(printed.splitlines()[-1])
        assert set(found["hosts"]) == {"127.0.0.1"}
        # Left to itself Gloo takes the address of the machine's name, which may be this one too.
        assert found["asked"] == ["127.0.0.1"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGTERM")
def test_sigterm_stops_a_job_of_several_processes():
    program = [sys.executable, "-c", TERMINATED]
    first, second = pair("design", written(SLAB), "--out", "run", program=program)
    said = first.communicate()[1]
    second.kill()
    second.communicate()
    assert first.returncode == 130, said
    assert ctsjax.analyze("run/design.toml").met


def with_a_peer(monkeypatch, answer):
    """Pretend that there is a second process, whose bytes are `answer` of this one's."""

    def all_gather(mine):
        if mine.ndim == 0:
            return np.array([mine, 1000])
        theirs = answer(mine.tobytes()).ljust(mine.size, b"\0")
        return np.stack([mine, np.frombuffer(theirs, np.uint8)])

    monkeypatch.setattr(jax, "process_count", lambda: 2)
    monkeypatch.setattr(multihost_utils, "process_allgather", all_gather)


def test_values_arrive_as_they_were_sent(monkeypatch):
    with_a_peer(monkeypatch, lambda mine: mine)
    sent = {
        (0, 32): {"s11": np.array([[1j, np.nan]]), "fault": np.array(["", "µ\n"])},
        "ends": [(np.float64(0.1), 3, np.zeros(0)), (np.inf, None, np.True_)],
        "others": (Path("runs/a"), np.str_("a"), Solution(np.ones(2), 1 / 3, np.eye(2))),
    }
    assert repr(devices.gather(sent)[1]) == repr(sent)


def array_of_objects():
    np.save(data := io.BytesIO(), np.array([{}]), allow_pickle=True)
    return b'["array"]\n' + data.getvalue()


@pytest.mark.parametrize(
    "message",
    [pickle.dumps([1, 2]), array_of_objects(), b'["record", "pathlib", "Path", "a"]\n'],
    ids=["pickle", "pickled array", "foreign class"],
)
def test_only_plain_data_is_taken_from_another_process(monkeypatch, message):
    with_a_peer(monkeypatch, lambda mine: message)
    with pytest.raises(ctsjax.ModelError, match="cannot read"):
        devices.gather(None)


def test_a_lost_process_leaves_the_best_design_so_far(monkeypatch):
    def gone(mine):
        raise jax.errors.JaxRuntimeError("Connection closed by peer")

    def progress(task, done, total):
        if task.startswith("Refining"):
            with_a_peer(monkeypatch, gone)
            devices.gather(None)

    with pytest.raises(ctsjax.ModelError, match=r"has stopped.*design\.toml"):
        ctsjax.design(written(SLAB), checkpoint="run", progress=progress)
    monkeypatch.undo()
    assert ctsjax.analyze("run/design.toml").met
