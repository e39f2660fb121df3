"""The fork server's loop. A fork needs none of the imports that take longer than many races.

It reaps a fork only when it is asked to, so that until then the worker may signal that process id.
"""

import gc
import importlib
import os
import signal
import socket
import struct

# A request is a process id to reap, or one of these, and a reply is an exit status or a process id.
# Descriptors are acknowledged first, by an echo of their request.
FORK, FORK_AFTER_IMPORTS = -1, -2
NUMBER = struct.Struct("i")


def serve_forks(control: socket.socket, modules: list[str]) -> socket.socket | None:
    """In a fork it returns that one's channel. In the server it returns once the worker is done."""
    # If it were ignored, forks would reap themselves.
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    forks: set[int] = set()
    while (received := socket.recv_fds(control, NUMBER.size, 2))[0]:
        (request,), descriptors = NUMBER.unpack(received[0]), received[1]
        if request > 0:
            forks.remove(request)
            reply = os.waitstatus_to_exitcode(os.waitpid(request, 0)[1])
        else:
            control.sendall(NUMBER.pack(request))
            while modules and request == FORK_AFTER_IMPORTS:
                importlib.import_module(modules.pop())
            gc.freeze()  # A collection in the fork would copy every page.
            if (reply := os.fork()) == 0:
                control.close()
                os.dup2(descriptors[1], 2)
                os.close(descriptors[1])
                return socket.socket(fileno=descriptors[0])
            forks.add(reply)
            for descriptor in descriptors:
                os.close(descriptor)
        control.sendall(NUMBER.pack(reply))
    for fork in forks:
        os.kill(fork, signal.SIGKILL)
    for fork in forks:
        os.waitpid(fork, 0)
    return None
