"""Calls that are held to a time limit, in another process or else in this one.

A child process ends itself at the limit, by a timer that needs no Python code to run, so that
native code is stopped too. It lives on between calls, and so do its caches. Where forking is safe
it is a fork, which has nothing to import; elsewhere it is a new interpreter.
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
import weakref
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from queue import SimpleQueue
from typing import IO, Any, Protocol, Self, TypeVar

from symq.errors import ModelError

from .defaults import is_inline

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


def _failure(error: Exception) -> ModelError | Fault:
    """What the caller is told about an exception in the work."""
    if isinstance(error, ModelError):
        return error
    is_memory = isinstance(error, MemoryError)
    return Fault("the work ran out of memory" if is_memory else describe(error))


class Runner(Protocol):
    """Where the calls of one Worker run."""

    def run(self, seconds: float, job: Callable[[], T]) -> T:
        """The value of `job`, or else ModelError, TimeoutError or Fault."""

    def close(self, owner: object) -> None:
        """Refuse later jobs. What the work remembers may be kept for `owner`, if there is one."""


class Worker:
    """A context in which calls share one process, replaced if it has to be stopped.

    Given an `owner`, it takes up the process that was kept for that, if it is still there.
    Leaving the context, from any thread, refuses later calls and ends one in another process.
    """

    def __init__(self, owner: object = None) -> None:
        self._owner = owner

    def __enter__(self) -> Self:
        self._runner: Runner = _Inline() if is_inline() else _Separate(self._owner)
        return self

    def __exit__(self, *exception: object) -> None:
        self._runner.close(self._owner)

    def keep_for(self, owner: T) -> T:
        """Let the process outlive this context, as `owner` may have more work for it."""
        self._owner = owner
        return owner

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
        return self._runner.run(min(seconds, _LONGEST), partial(function, *arguments))


class _Inline:
    """In this process. The work stops when the kernel next looks at its clock."""

    # Neither the kernel's caches nor Z3 can be shared between threads.
    _turn = threading.RLock()
    _open = True

    def run(self, seconds: float, job: Callable[[], T]) -> T:
        from symq.kernel import clock

        with self._turn, _any_digits():
            if not self._open:
                raise Fault("the work was stopped")
            try:
                with clock.limit(seconds):
                    value = job()
                    clock.remaining()  # Work that was cut short may have swallowed the signal.
            except clock.OutOfTime:
                raise TimeoutError from None
            except ModelError:
                raise
            except Exception as error:
                raise _failure(error) from error
        return value

    def close(self, owner: object) -> None:
        self._open = False


@contextlib.contextmanager
def _any_digits() -> Iterator[None]:
    """Python limits the digits of a number to bound the time, and here that has its own limit."""
    limit = sys.get_int_max_str_digits()
    sys.set_int_max_str_digits(0)
    try:
        yield
    finally:
        sys.set_int_max_str_digits(limit)


class _Separate:
    """In a child process."""

    def __init__(self, owner: object) -> None:
        self._child: Any = _kept_for(owner) or _start()
        self._open = True
        # So that no call starts a child, or takes one up, while the context is being left.
        self._lock = threading.Lock()

    def run(self, seconds: float, job: Callable[[], T]) -> T:
        request = pickle.dumps((seconds, os.getcwd(), job))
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

    def close(self, owner: object) -> None:
        with self._lock:
            child, self._child, self._open = self._child, None, False
        if child in _running:
            _stop(child)
        elif child:
            _keep(child, owner)


class _Fork:
    def __init__(self) -> None:
        (requests, to_child), (from_child, replies) = os.pipe(), os.pipe()
        self.pid = os.fork()
        if self.pid == 0:
            try:
                os.close(to_child)
                os.close(from_child)
                _release_files(but=(requests, replies))
                _serve(os.fdopen(requests, "rb"), os.fdopen(replies, "wb"), _alarm)
            finally:
                os._exit(0)
        os.close(requests)
        os.close(replies)
        self.stdin, self.stdout = os.fdopen(to_child, "wb"), os.fdopen(from_child, "rb")
        self.gone = False

    def poll(self) -> int | None:
        """As for Popen: None while it is alive."""
        try:
            self.gone = self.gone or os.waitpid(self.pid, os.WNOHANG)[0] != 0
        except ChildProcessError:
            self.gone = True
        return 0 if self.gone else None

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
# Each child that waits for work, and a weak reference to what it is kept for.
_idle: dict[Any, Callable[[], object]] = {}
if hasattr(os, "register_at_fork"):
    # The children are the parent's alone.
    os.register_at_fork(after_in_child=_idle.clear)


def _start() -> Any:
    if sys.platform == "linux" and threading.active_count() == 1:
        with _ctrl_c_deferred():
            return _Fork()
    if child := _take(lambda child, _: not isinstance(child, _Fork)):
        return child
    command = [sys.executable, "-P", "-c", _START, *map(os.path.abspath, sys.path)]
    pipe = subprocess.PIPE
    return subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL)


def _take(wanted: Callable[[Any, object], bool]) -> Any:
    """The latest idle child that is alive and `wanted`, given its owner. None if there is none."""
    for child, owner in reversed(_idle.copy().items()):
        # Of two threads that want it, only one pops it.
        if wanted(child, owner()) and _idle.pop(child, None) is not None:
            if child.poll() is None:
                return child
            _stop(child)
    return None


def _kept_for(owner: object) -> Any:
    return None if owner is None else _take(lambda _, its: its is owner)


def _keep(child: Any, owner: object) -> None:
    """An interpreter is slow to start, so it is kept for anyone. Of forks, one is, for an owner."""
    if not isinstance(child, _Fork):
        _idle[child] = (lambda: None) if owner is None else weakref.ref(owner)
    elif owner is None:
        _stop(child)
    else:
        _stop_idle(lambda other, _: isinstance(other, _Fork))
        _idle[child] = weakref.ref(owner, lambda _: _stop_idle(lambda other, _: other is child))


def _stop_idle(wanted: Callable[[Any, object], bool]) -> None:
    while child := _take(wanted):
        _stop(child)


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
    _stop_idle(lambda *_: True)


# The rest runs in the child.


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


def _release_files(but: tuple[int, ...]) -> None:
    """A fork that is kept must not hold its parent's pipes, sockets and locks open.

    Their numbers stay taken, as objects that were copied from the parent may yet close them.
    """
    with contextlib.suppress(OSError):
        nothing = os.open(os.devnull, os.O_RDWR)
        for file in set(map(int, os.listdir("/proc/self/fd"))).difference(but):
            os.dup2(nothing, file)


def _main() -> None:
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    _serve(requests, replies, _watchdog)


def _serve(requests: IO[bytes], replies: IO[bytes], limit: Callable[[float], Any]) -> None:
    # The parent answers Ctrl-C, but on Windows it wakes only when the child has gone.
    signal.signal(signal.SIGINT, signal.SIG_DFL if sys.platform == "win32" else signal.SIG_IGN)
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    waiting: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_listen, args=(requests, waiting), daemon=True).start()
    with _any_digits():
        while True:
            pickle.dump(_answer(waiting.get(), limit), replies)
            replies.flush()


def _listen(requests: IO[bytes], waiting: SimpleQueue[bytes]) -> None:
    """On every system the pipe ends when the parent does, and then so does the work."""
    try:
        while True:
            waiting.put(pickle.load(requests))
    finally:
        os._exit(0)


def _answer(request: bytes, limit: Callable[[float], Any]) -> bytes:
    try:
        # This may import modules, which is not to count against the limit.
        seconds, folder, job = pickle.loads(request)
        os.chdir(folder)
        with limit(seconds):
            return pickle.dumps(job())
    except Exception as error:
        return pickle.dumps(_failure(error))
