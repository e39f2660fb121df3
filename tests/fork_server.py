"""Starts the `amoflow` command as a fork of a process that has done its imports already.

Those are most of a short command's time. As a program, this file is `amoflow` for a shell, and so
it imports little itself. Tests of how the command starts or ends run the real one.
"""

import contextlib
import marshal
import os
import signal
import socket
import sys

ADDRESS = "AMOFLOW_TEST_FORK_SERVER"


class Forked:
    """Enough of a Popen for a rig's workers."""

    def __init__(self, words, env, streams=(0, 1, 2), process_group=None):
        self._socket, self.returncode = socket.socket(socket.AF_UNIX), None
        self._socket.connect(os.environ[ADDRESS])
        socket.send_fds(self._socket, [b"."], streams)
        self._socket.sendall(marshal.dumps((words, dict(env), os.getcwd(), process_group)))  # noqa: PTH109
        self.pid = self._receive()

    def wait(self):
        if self.returncode is None:
            with self._socket:
                self.returncode = self._receive()
        return self.returncode

    def send_signal(self, number):
        with contextlib.suppress(ProcessLookupError):
            os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)

    def _receive(self):
        return int.from_bytes(self._socket.recv(4, socket.MSG_WAITALL), signed=True)


def serve(listener):
    import gc
    import importlib
    import pkgutil

    for package in ("amoflow.cli", "amoflow.clients", "amoflow.local", "amoflow.output"):
        for module in pkgutil.walk_packages(
            importlib.import_module(package).__path__, f"{package}."
        ):
            importlib.import_module(module.name)
    importlib.import_module("solver_worker.portfolio.attempt").preload()
    for module in ("solver_worker.service.worker", "clusterer.service", "encoder_worker.service"):
        importlib.import_module(module)
    _fork_the_fork_servers()
    gc.freeze()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    while True:
        with listener.accept()[0] as caller:
            if os.fork() == 0:
                try:
                    listener.close()
                    _watch(caller)
                finally:
                    os._exit(0)


def _fork_the_fork_servers():
    """A solver worker starts its first before any thread, so that one can skip its imports too."""
    import gc
    import threading

    from amobus.system.lifeline import Lifeline
    from solver_worker.processes import fork_server

    def in_place_of_exec(module, descriptor):
        gc.enable()
        for ending in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            signal.signal(ending, signal.SIG_DFL)
        os.closerange(3, int(descriptor))
        os.closerange(int(descriptor) + 1, os.sysconf("SC_OPEN_MAX"))
        fork_server.main(module, descriptor)

    def spawn(lifeline, command, spawn=Lifeline.spawn, **options):
        if "solver_worker.portfolio.attempt" in command and threading.active_count() == 1:
            settings = options["env"]
            options["preexec_fn"] = lambda: (
                os.environ.update(settings) or in_place_of_exec(*command[-2:])
            )
        return spawn(lifeline, command, **options)

    Lifeline.spawn = spawn


def _watch(caller):
    """The command's id stays its own until the caller has let go of it."""
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    _, streams, _, _ = socket.recv_fds(caller, 1, 3)
    with caller.makefile("rb") as request:
        words, env, folder, process_group = marshal.load(request)
    if (pid := os.fork()) == 0:
        caller.close()
        _become_the_command(words, env, folder, streams, process_group)
    for stream in streams:
        os.close(stream)
    caller.sendall(pid.to_bytes(4))
    ended = os.waitid(os.P_PID, pid, os.WEXITED | os.WNOWAIT)
    code = ended.si_status if ended.si_code == os.CLD_EXITED else -ended.si_status
    caller.sendall(code.to_bytes(4, signed=True))
    caller.recv(1)
    os.waitpid(pid, 0)


def _become_the_command(words, env, folder, streams, process_group):
    import traceback

    from amoflow.cli.main import main

    try:
        if process_group:
            os.setpgid(0, process_group)
        for number, stream in enumerate(streams):
            os.dup2(stream, number)
            os.close(stream)
        os.chdir(folder)
        os.environ.clear()
        os.environ.update(env)
        sys.argv, sys.orig_argv = ["amoflow", *words], [sys.executable, "-m", "amoflow", *words]
        main()
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(1)


if __name__ == "__main__":
    os._exit(Forked(sys.argv[1:], os.environ).wait())
