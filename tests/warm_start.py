# SPDX-License-Identifier: GPL-3.0-or-later
"""Starts Python programs as forks of a server that has done their imports, which take 0.5 s.

Each is a real child of the test, with its own files, signals and exit. A program whose
environment would change an import starts the usual way, as do those that `subprocess` starts.
"""

import atexit
import ctypes
import functools
import gc
import json
import os
import re
import runpy
import shutil
import socket
import subprocess
import sys

_READ_AT_IMPORT = re.compile(r"(PYTHON|GR_|GRC_|LD_|LC_|MPL|OPENBLAS|ONEBIT_INS).*|HOME|PATH|LANG")
_TAKEN_APART = re.compile(r"__main__|sys$|builtins|gnuradio")
_LIBC = ctypes.CDLL(None)
_PR_SET_CHILD_SUBREAPER = 36
_IMPORTS = ["gnuradio.onebit.cli", "h5py"]
# Worth their time only to a server that lasts for many tests.
_MORE_IMPORTS = [
    "gnuradio.grc.compiler",
    "gnuradio.onebit.sweeps.plot",
    "joblib",
    "matplotlib.backends.backend_pdf",
    "scipy.signal",
]


def _import_settings(environment):
    return {name: value for name, value in environment.items() if _READ_AT_IMPORT.fullmatch(name)}


@functools.cache
def _server(is_command):
    # The command sets this before it imports GNU Radio.
    quiet = {"GR_CONF_LOG_LOG_LEVEL": "error"} if is_command else {}
    ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
    with theirs:
        more = _MORE_IMPORTS if "PYTEST_XDIST_WORKER" in os.environ else []
        line = [sys.executable, __file__, *_IMPORTS, *more]
        process = subprocess.Popen(line, stdin=theirs, env=quiet | os.environ)
    atexit.register(process.wait)
    atexit.register(ours.close)
    return ours, _import_settings(os.environ)


def _python_words(program, *words):
    """Returns the words that would follow `python`, or None for another kind of program."""
    if program in ("gr-onebit", "grcc"):
        return [shutil.which(program), *words]
    if program in ("python", sys.executable) and (words[0] == "-c" or words[0].endswith(".py")):
        return list(words)
    return None


class Popen(subprocess.Popen):
    def __init__(self, args, **keywords):
        usual = {"stdin", "stdout", "stderr", "text", "encoding", "cwd", "env"}
        self._words = _python_words(*map(str, args)) if keywords.keys() <= usual else None
        super().__init__(args, **keywords)

    def _execute_child(self, *arguments):
        if not self._words:
            return super()._execute_child(*arguments)
        connection, settings = _server(self.args[0] == "gr-onebit")
        environment = dict(arguments[6] or os.environ)
        if settings != _import_settings(environment):
            return super()._execute_child(*arguments)
        folder = os.path.abspath(arguments[5] or ".")
        pipes = arguments[10:16]
        own_ends = pipes[0], pipes[3], pipes[5]
        files = [number if end < 0 else end for number, end in enumerate(own_ends)]
        request = json.dumps([self._words, folder, environment]).encode()
        # The server forks twice, and this process adopts the orphan.
        _LIBC.prctl(_PR_SET_CHILD_SUBREAPER, 1)
        socket.send_fds(connection, [request], files)
        self.pid = int(connection.recv(64))
        connection.recv(64)
        _LIBC.prctl(_PR_SET_CHILD_SUBREAPER, 0)
        self._child_created = True
        return self._close_pipe_fds(*pipes)


def _serve():
    """Returns only in a program's own process, with its words."""
    with socket.socket(fileno=os.dup(0)) as connection:
        while True:
            request, files, _, _ = socket.recv_fds(connection, 2**17, 3)
            if not request:
                sys.exit()
            if not (middle := os.fork()):
                if not (program := os.fork()):
                    break
                connection.send(b"%d" % program)
                os._exit(0)
            os.waitpid(middle, 0)
            connection.send(b"adopted")
            for file in files:
                os.close(file)
    words, folder, environment = json.loads(request)
    for number, file in enumerate(files):
        os.dup2(file, number)
        os.close(file)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    return words


def _spare(libraries):
    """Python would take apart these modules at exit, which is most of a short program's time."""
    kept = [sys.modules.pop(name, None) for name in libraries]
    ctypes.pythonapi.Py_IncRef(ctypes.py_object(kept))


def _run(words):
    # GNU Radio's last destructor would wait for threads that a fork does not have.
    _LIBC.on_exit(_LIBC._exit, None)
    _LIBC.__cxa_atexit(_LIBC.fflush, None, None)
    sys.modules["numpy"].random.seed()
    if words[0] == "-c":
        sys.argv = ["-c", *words[2:]]
        sys.path[0] = ""
        main = sys.modules["__main__"] = type(sys)("__main__")
        exec(compile(words[1], "<string>", "exec"), vars(main))
    else:
        sys.argv = words
        sys.path[0] = os.path.dirname(os.path.abspath(words[0]))
        runpy.run_path(words[0], run_name="__main__")


if __name__ == "__main__":
    libraries = []
    atexit.register(_spare, libraries)  # First, so that it runs after their own handlers.
    for module in sys.argv[1:]:
        __import__(module)
    libraries += [name for name in sys.modules if not _TAKEN_APART.match(name)]
    if loader := sys.modules.get("gnuradio.grc.core.utils.extract_docs"):
        # grcc would start another Python for the blocks' help, which it never reads.
        loader.SubprocessLoader.start = lambda self: None
    gc.freeze()
    _run(_serve())
