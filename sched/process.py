"""One worker process, as the master sees it."""

import contextlib
import os
import signal
import socket
import struct
import subprocess
import threading

import psutil

from pdflow.sched.lifeline import python_command
from pdflow.sched.worker import DONE

_PROGRAM = "from pdflow.sched.worker import serve; serve({rank})"
_KEPT_BYTES = 2000  # from the end of a worker's standard error, to quote if it dies
_PIPE_BYTES = 1 << 16  # what a pipe holds on Linux
_EXIT_SECONDS = 1  # the longest wait for the exit status of a worker whose socket has closed

# No thread may fork while a worker is starting. The child would keep the worker's ends of its pipes open, and the
# master would then see neither the worker's start nor its death.
_STARTING = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_STARTING.acquire, after_in_parent=_STARTING.release, after_in_child=_STARTING.release)


class WorkerDied(Exception):
    """A worker was lost. It may have held a lock, so the others can't go on either."""


class Worker:
    """Starts a worker process, sends it orders, and explains its death."""

    def __init__(self, rank: int) -> None:
        self.rank = rank
        self.busy = True  # it has yet to answer. Its first answer says that it is ready
        self._error_output = b""
        with _STARTING:
            self._start()
        assert self.process.stderr is not None
        self.errors = self.process.stderr.fileno()
        os.set_blocking(self.errors, False)

    def _start(self) -> None:
        self.channel, far_end = socket.socketpair()
        with far_end, contextlib.ExitStack() as on_failure:
            on_failure.enter_context(self.channel)
            for end in (self.channel, far_end):
                end.setblocking(True)  # whatever the host's default timeout
            self.process = subprocess.Popen(
                python_command(_PROGRAM.format(rank=self.rank)),
                stdin=far_end.fileno(),
                stdout=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
                start_new_session=True,  # Ctrl-C is the master's to handle
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            )
            on_failure.pop_all()

    def send(self, order: bytes, descriptor: int) -> None:
        self.busy = True
        attached = [(socket.SOL_SOCKET, socket.SCM_RIGHTS, struct.pack("i", descriptor))]
        try:  # not `socket.send_fds`, which drops the flag: SIGPIPE may be fatal to the host
            self.channel.sendmsg([order], attached, getattr(socket, "MSG_NOSIGNAL", 0))
        except ConnectionError:
            raise self._death() from None

    def receive(self) -> None:
        """Read the worker's answer. Raises WorkerDied if the socket has closed instead."""
        with contextlib.suppress(ConnectionError):
            if self.channel.recv(1) == DONE:
                self.busy = False
                return
        raise self._death()

    def read_errors(self) -> None:
        """Empty its standard error, or a full pipe would block it."""
        with contextlib.suppress(BlockingIOError):
            self._error_output = (self._error_output + os.read(self.errors, _PIPE_BYTES))[-_KEPT_BYTES:]

    @property
    def is_suspended(self) -> bool:
        with contextlib.suppress(psutil.Error):
            return psutil.Process(self.process.pid).status() == psutil.STATUS_STOPPED
        return False

    def _death(self) -> WorkerDied:
        self.busy = True  # it will never answer, so it must not be kept
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(_EXIT_SECONDS)
        self.read_errors()
        status = self.process.returncode
        if status is None:
            cause = "hung up"
        elif status == -signal.SIGKILL:
            cause = "was killed by SIGKILL, as happens when the system runs out of memory"
        elif status < 0:
            cause = f"was killed by signal {-status} ({signal.strsignal(-status)})"
        else:
            cause = f"exited with status {status}"
        written = self._error_output.decode(errors="replace").strip()
        return WorkerDied(f"worker {self.process.pid} {cause}" + (f", after writing:\n{written}" if written else ""))

    def release(self) -> None:
        """Close its descriptors, and wait for it to exit."""
        with self.process, self.channel:
            pass
