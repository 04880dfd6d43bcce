"""Calls that run in another process, so that a time limit also stops native code.

The child ends itself at the limit, by a timer that needs no Python code to run. It lives on
between calls, and so do its caches. Where forking is safe it is a fork, which has nothing
to import; elsewhere it is a new interpreter, which is kept for the next Worker.
"""

from __future__ import annotations

import atexit
import contextlib
import faulthandler
import numbers
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any, Self, TypeVar

from symq.errors import ModelError

T = TypeVar("T")

# Timers that count milliseconds in 32 bits overflow soon after this, which is eleven days.
_LONGEST = 1e6
# Work that watches the clock itself gets this much longer, to say how far it came.
_GRACE = 1.0
# Reading and writing get at least this long, however short the limit for a claim.
_LEAST = 30.0
_START = "import sys; sys.path[:] = sys.argv[1:]; from symq.api.worker import _main; _main()"


class Fault(RuntimeError):
    """symq itself went wrong. The message is fit for a user."""


def check_seconds(seconds: object) -> float:
    if not isinstance(seconds, numbers.Real) or not float(seconds) > 0:
        raise ModelError(f"the timeout must be a positive number of seconds, not {seconds!r}")
    return min(float(seconds), _LONGEST)


def describe(error: BaseException) -> str:
    """An unexpected exception in one line, with the place in symq that it came from."""
    if isinstance(error, Fault):
        return str(error)
    package = Path(__file__).parent.parent
    frames = traceback.extract_tb(error.__traceback__)
    ours = [frame for frame in frames if Path(frame.filename).is_relative_to(package)]
    where = f" at {Path(ours[-1].filename).name}:{ours[-1].lineno}" if ours else ""
    return f"an internal fault{where} ({type(error).__name__}: {str(error)[:200]})"


class _Fork:
    def __init__(self) -> None:
        (requests, to_child), (from_child, replies) = os.pipe(), os.pipe()
        self.pid = os.fork()
        if self.pid == 0:
            try:
                os.close(to_child)
                os.close(from_child)
                _serve(os.fdopen(requests, "rb"), os.fdopen(replies, "wb"), _alarm)
            finally:
                os._exit(0)
        os.close(requests)
        os.close(replies)
        self.stdin, self.stdout = os.fdopen(to_child, "wb"), os.fdopen(from_child, "rb")
        self.gone = False

    def kill(self) -> None:
        # Once it has been waited for, its number may be another process's.
        if not self.gone:
            os.kill(self.pid, signal.SIGKILL)

    def wait(self) -> None:
        if not self.gone:
            self.gone = True
            os.waitpid(self.pid, 0)


@contextlib.contextmanager
def _ctrl_c_deferred() -> Iterator[None]:
    """In the hooks that run around a fork, Python would print an interrupt and then drop it."""
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, ())
    try:
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


_running: set[Any] = set()
_idle: list[subprocess.Popen[bytes]] = []


def _start() -> Any:
    if sys.platform == "linux" and threading.active_count() == 1:
        with _ctrl_c_deferred():
            return _Fork()
    with contextlib.suppress(IndexError):
        while (child := _idle.pop()).poll() is not None:
            _stop(child)
        return child
    command = [sys.executable, "-P", "-c", _START, *map(os.path.abspath, sys.path)]
    pipe = subprocess.PIPE
    return subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL)


def _stop(child: Any) -> None:
    _running.discard(child)
    for step in (child.kill, child.wait, child.stdin.close, child.stdout.close):
        with contextlib.suppress(OSError):
            step()


@atexit.register
def _stop_all() -> None:
    for child in tuple(_running):
        with contextlib.suppress(OSError):
            child.kill()
    while _idle:
        _stop(_idle.pop())


class Worker:
    """A context in which calls share one child process, replaced if it has to be stopped.

    Leaving the context, from any thread, ends the call in progress and refuses later ones.
    """

    def __init__(self) -> None:
        self._child: Any = None
        self._open = False
        # So that no call starts a child, or takes one up, while the context is being left.
        self._lock = threading.Lock()

    def __enter__(self) -> Self:
        self._child, self._open = _start(), True
        return self

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            child, self._child, self._open = self._child, None, False
        if isinstance(child, subprocess.Popen) and child not in _running:
            _idle.append(child)
        elif child:
            _stop(child)

    def allow(self, seconds: float, function: Callable[..., T], *arguments: object) -> T:
        """Call a function that takes `seconds` as its last argument, and hold it to that."""
        try:
            return self.call(seconds + _GRACE, function, *arguments, seconds)
        except TimeoutError:
            raise TimeoutError(f"the time limit of {seconds:g} s was reached") from None

    def finish(
        self, activity: str, seconds: float, function: Callable[..., T], *arguments: object
    ) -> T:
        """Call a function without whose value there is no answer at all."""
        seconds = max(seconds, _LEAST)
        try:
            return self.call(seconds, function, *arguments)
        except TimeoutError:
            raise TimeoutError(f"{activity} took more than {seconds:g} s") from None
        except Fault as fault:
            raise Fault(f"{activity} failed: {fault}") from None

    def call(self, seconds: float, function: Callable[..., T], *arguments: object) -> T:
        """The value of a module-level function, or else ModelError, TimeoutError or Fault."""
        seconds = min(seconds, _LONGEST)
        request = pickle.dumps((seconds, os.getcwd(), function, arguments))
        with self._lock:
            if not self._open:
                raise Fault("the work was stopped")
            child = self._child = self._child or _start()
            _running.add(child)
        start = time.monotonic()
        try:
            pickle.dump(request, child.stdin)
            child.stdin.flush()
            reply = pickle.load(child.stdout)
        except BaseException as error:
            self._child = None
            _stop(child)
            if not isinstance(error, EOFError | OSError | ValueError | pickle.UnpicklingError):
                raise
            if time.monotonic() - start >= seconds:
                raise TimeoutError from None
            raise Fault("the work ended abruptly, perhaps for lack of memory") from None
        _running.discard(child)
        value: T = pickle.loads(reply)
        if isinstance(value, ModelError | Fault):
            raise value
        return value


@contextlib.contextmanager
def _alarm(seconds: float) -> Iterator[None]:
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)


@contextlib.contextmanager
def _watchdog(seconds: float) -> Iterator[None]:
    """Works on every system, but not in a fork of a process that was using it."""
    faulthandler.dump_traceback_later(seconds, exit=True)
    try:
        yield
    finally:
        faulthandler.cancel_dump_traceback_later()


def _main() -> None:
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    _serve(requests, replies, _watchdog)


def _serve(requests: IO[bytes], replies: IO[bytes], limit: Callable[[float], Any]) -> None:
    # The parent answers Ctrl-C, but on Windows it wakes only when the child has gone.
    signal.signal(signal.SIGINT, signal.SIG_DFL if sys.platform == "win32" else signal.SIG_IGN)
    # Python limits the digits of a number to bound the time, which the timer does here.
    sys.set_int_max_str_digits(0)
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    threading.Thread(target=_end_with, args=(os.getppid(),), daemon=True).start()
    while True:
        pickle.dump(_answer(pickle.load(requests), limit), replies)
        replies.flush()


def _answer(request: bytes, limit: Callable[[float], Any]) -> bytes:
    try:
        # This may import modules, which is not to count against the limit.
        seconds, folder, function, arguments = pickle.loads(request)
        os.chdir(folder)
        with limit(seconds):
            return pickle.dumps(function(*arguments))
    except ModelError as error:
        return pickle.dumps(error)
    except MemoryError:
        return pickle.dumps(Fault("the work ran out of memory"))
    except Exception as error:
        return pickle.dumps(Fault(describe(error)))


def _end_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(0)
