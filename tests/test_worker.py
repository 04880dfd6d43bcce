import os
import re
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from symq.api import worker as module
from symq.api.worker import Fault, Worker
from symq.errors import ModelError, Place


def refuse():
    raise ModelError("wrong", Place("a.symq", 2, 3), "right")


@pytest.fixture(params=["fork", "new interpreter"])
def worker(request, monkeypatch):
    if request.param == "fork" and sys.platform != "linux":
        pytest.skip("only Linux forks")
    monkeypatch.setattr(threading, "active_count", lambda: 1 if request.param == "fork" else 2)
    monkeypatch.setattr(module, "_idle", [])
    with Worker() as worker:
        yield worker
    for child in module._idle:
        module._stop(child)


def test_calls_share_one_other_process(worker):
    assert worker.call(5, os.getpid) == worker.call(5, os.getpid) != os.getpid()


def test_the_limit_stops_native_code_and_the_next_call_works(worker):
    first, start = worker.call(5, os.getpid), time.monotonic()
    with pytest.raises(TimeoutError):
        worker.call(0.2, pow, 9, 9**9)
    assert time.monotonic() - start < 3
    assert worker.call(5, os.getpid) != first


def test_the_limit_ends_with_the_call(worker):
    first = worker.call(5, os.getpid)
    with pytest.raises(ModelError):
        worker.call(0.3, refuse)
    time.sleep(0.4)
    assert worker.call(float("inf"), os.getpid) == first


def test_bad_input_keeps_its_place(worker):
    with pytest.raises(ModelError, match=re.escape("a.symq:2:3: wrong")):
        worker.call(5, refuse)


def test_an_exception_or_a_crash_is_a_fault(worker):
    with pytest.raises(Fault, match="ZeroDivisionError"):
        worker.call(5, divmod, 1, 0)
    with pytest.raises(Fault, match="ended abruptly"):
        worker.call(5, os._exit, 1)


def test_leaving_the_context_ends_a_call_in_another_thread(worker):
    with ThreadPoolExecutor() as pool:
        call = pool.submit(worker.call, 60, time.sleep, 60)
        while not module._running:
            time.sleep(0.01)
        worker.__exit__()
        assert isinstance(call.exception(10), Fault)
    with pytest.raises(Fault, match="stopped"):
        worker.call(5, os.getpid)


def test_leaving_the_context_ends_a_call_whose_child_is_being_replaced(worker, monkeypatch):
    with pytest.raises(Fault, match="ended abruptly"):
        worker.call(5, os._exit, 1)
    start, starting = module._start, threading.Event()

    def start_slowly():
        starting.set()
        time.sleep(0.2)
        return start()

    monkeypatch.setattr(module, "_start", start_slowly)
    monkeypatch.setattr(threading, "active_count", lambda: 2)
    with ThreadPoolExecutor() as pool:
        call = pool.submit(worker.call, 60, time.sleep, 5)
        assert starting.wait(10)
        worker.__exit__()
        assert isinstance(call.exception(10), Fault)


def test_what_the_child_prints_goes_nowhere(worker, capfd):
    assert worker.call(5, os.write, 1, b"noise") == 5
    assert capfd.readouterr().out == ""


def test_the_child_follows_the_working_folder(worker, tmp_path, monkeypatch):
    worker.call(5, os.getcwd)
    monkeypatch.chdir(tmp_path)
    assert worker.call(5, os.getcwd) == os.getcwd()


CTRL_C_AT_FORK = """
import os, signal
from symq.api.worker import Worker
os.register_at_fork({hook}=lambda: signal.raise_signal(signal.SIGINT))
try:
    with Worker() as worker:
        print(worker.call(5, abs, -7))
except KeyboardInterrupt:
    print("interrupted")
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
@pytest.mark.parametrize(
    ("hook", "printed"),
    [("before", "interrupted"), ("after_in_parent", "interrupted"), ("after_in_child", "7")],
)
def test_ctrl_c_during_a_fork_is_answered_by_the_parent_alone(hook, printed):
    command = [sys.executable, "-c", CTRL_C_AT_FORK.format(hook=hook)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (done.stdout.strip(), done.stderr) == (printed, "")
