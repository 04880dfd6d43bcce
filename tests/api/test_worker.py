import contextlib
import os
import re
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import symq
from symq.api import worker as module
from symq.api.worker import Fault, Worker
from symq.errors import ModelError, Place
from symq.kernel import clock

only_linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")


def refuse():
    raise ModelError("wrong", Place("a.symq", 2, 3), "right")


@pytest.fixture(params=["fork", "new interpreter"])
def worker(request, monkeypatch):
    if request.param == "fork" and sys.platform != "linux":
        pytest.skip("only Linux forks")
    monkeypatch.setattr(threading, "active_count", lambda: 1 if request.param == "fork" else 2)
    monkeypatch.setattr(module, "_idle", {})
    with Worker() as worker:
        yield worker
    module._stop_idle(lambda *_: True)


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


@only_linux
@pytest.mark.parametrize(
    ("hook", "printed"),
    [("before", "interrupted"), ("after_in_parent", "interrupted"), ("after_in_child", "7")],
)
def test_ctrl_c_during_a_fork_is_answered_by_the_parent_alone(hook, printed):
    command = [sys.executable, "-c", CTRL_C_AT_FORK.format(hook=hook)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (done.stdout.strip(), done.stderr) == (printed, "")


ORPHANED = """
import os, sys, threading, time
from symq.api.worker import Worker
os.getppid = lambda: 1  # As on Windows, where it never changes.
with Worker() as worker:
    print(worker.call(5, os.getpid), flush=True)
    threading.Timer(0.2, os._exit, [0]).start()
    worker.call(30, time.sleep, 30)
"""


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except OSError:
        return False


@only_linux
def test_a_busy_child_ends_with_its_parent():
    child = int(subprocess.check_output([sys.executable, "-c", ORPHANED], timeout=60))
    deadline = time.monotonic() + 10
    while is_running(child) and time.monotonic() < deadline:
        time.sleep(0.02)
    assert not is_running(child)


class Owner:
    def __init__(self):
        with Worker() as worker:
            self.pid = worker.call(5, os.getpid)
            worker.keep_for(self)

    def next_pid(self):
        with Worker(self) as worker:
            return worker.call(5, os.getpid)


def test_a_process_is_kept_for_its_owner(worker):
    owner = Owner()
    assert owner.next_pid() == owner.next_pid() == owner.pid


@only_linux
def test_a_kept_process_that_has_died_is_replaced(worker):
    owner = Owner()
    os.kill(owner.pid, signal.SIGKILL)
    os.waitid(os.P_PID, owner.pid, os.WEXITED | os.WNOWAIT)
    assert owner.next_pid() != owner.pid


@only_linux
@pytest.mark.parametrize("worker", ["fork"], indirect=True)
def test_only_the_latest_fork_is_kept_and_only_while_its_owner_is(worker):
    first, second = Owner(), Owner()
    pid = second.pid
    assert (is_running(first.pid), is_running(pid)) == (False, True)
    del second
    assert not is_running(pid)


@only_linux
def test_a_kept_process_holds_no_pipe_of_its_parent_open(worker):
    reading, writing = os.pipe()
    owner = Owner()
    os.close(writing)
    os.set_blocking(reading, False)
    with open(reading, "rb", buffering=0) as pipe:
        assert (pipe.read(), is_running(owner.pid)) == (b"", True)


@pytest.fixture
def inline(monkeypatch):
    monkeypatch.setenv("SYMQ_INLINE", "1")
    with Worker() as worker:
        yield worker


def test_inline_work_stays_in_this_process_and_fails_alike(inline):
    assert inline.call(5, os.getpid) == os.getpid()
    with pytest.raises(ModelError, match=re.escape("a.symq:2:3: wrong")):
        inline.call(5, refuse)
    with pytest.raises(Fault, match="ZeroDivisionError"):
        inline.call(5, divmod, 1, 0)


def test_inline_work_may_print_long_numbers_and_leaves_pythons_limit(inline):
    limit = sys.get_int_max_str_digits()
    assert len(inline.call(5, str, 10**5000)) == 5001
    assert sys.get_int_max_str_digits() == limit


@pytest.mark.parametrize("swallowed", [(), (clock.OutOfTime,)])
def test_inline_work_is_stopped_by_the_kernels_clock(inline, swallowed):
    def endless():
        with contextlib.suppress(*swallowed):
            while True:
                clock.remaining()

    with pytest.raises(TimeoutError):
        inline.call(0.05, endless)


@pytest.mark.parametrize("platform", ["emscripten", "wasi"])
def test_webassembly_needs_no_process_and_no_thread(run, monkeypatch, platform):
    monkeypatch.setattr(sys, "platform", platform)
    for owner, name in ((os, "fork"), (subprocess, "Popen"), (threading.Thread, "start")):
        monkeypatch.setattr(owner, name, None)
    assert run("prove", "mm1", "tandem").out.endswith("2 as asserted\n")


@pytest.mark.parametrize(
    "arguments",
    [
        "prove tandem --claim kelly --claim global --certificate . -o a.tex",
        "prove swapped-geometric --json -o a.html",
        "solve M/M/2 -o a.md",
        "book mm1 little -o a.tex",
    ],
)
def test_inline_gives_the_same_bytes(tmp_path, arguments):
    def outcome(inline):
        (folder := tmp_path / inline).mkdir()
        command = [sys.executable, "-m", "symq", *arguments.split()]
        environment = {**os.environ, "SYMQ_INLINE": inline}
        printed = subprocess.check_output(command, cwd=folder, env=environment)
        return printed, {path.name: path.read_bytes() for path in folder.iterdir()}

    printed, files = outcome("0")
    assert files
    assert outcome("1") == (printed, files)


@pytest.fixture
def served_by(monkeypatch):
    """The processes that calls have gone to."""
    pids, call = set(), Worker.call

    def noting(self, *arguments):
        pids.add(call(self, 5, os.getpid))
        return call(self, *arguments)

    monkeypatch.setattr(Worker, "call", noting)
    return pids


@pytest.mark.parametrize("command", [["prove", "--certificate=."], ["solve"]])
def test_one_process_serves_a_whole_command(run, served_by, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    assert (run(*command, "mm1", "-o", "a.tex").code, len(served_by)) == (0, 1)


@pytest.mark.parametrize("work", [symq.prove, symq.solve])
def test_a_document_is_written_by_the_process_that_has_the_proof(warm, served_by, work):
    answer = work(symq.load("mm1"))
    document = answer.latex()
    assert (answer.latex(), len(served_by)) == (document, 1)
    module._stop_all()
    assert (answer.latex(), len(served_by)) == (document, 2)
