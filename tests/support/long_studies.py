"""What the tests of interrupted and distributed studies share."""

import os
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

from small_markets import write_market

# Each run is announced in runs.log. The run that takes the file `gate` calls the test on the port
# named there, gives its process and its parent, and waits until the test hangs up.
AGENT = """\
import os, socket
from pathlib import Path
from marketsim import Agent
from long_study_helper import SHARE

HOME = Path({home!r})

class Mine(Agent):
    begun = False

    def act(self, obs):
        if not self.begun:
            self.begun = True
            with (HOME / "runs.log").open("a") as log:
                print(os.getpid(), file=log)
            if len((HOME / "runs.log").read_text().split()) >= 3:
                self.wait()
        return min(max(obs.scheduled - SHARE * obs.imbalance, 0), obs.limit)

    def wait(self):
        try:
            port = int((HOME / "gate").rename(HOME / "gate.taken").read_text())
        except FileNotFoundError:
            return
        with socket.create_connection(("127.0.0.1", port)) as test:
            test.sendall(f"{{os.getpid()}} {{os.getppid()}}".encode())
            test.recv(1)
"""


def write_study(command="run", *options):
    """Write a study in which the agent runs six times, and return its arguments."""
    Path("code").mkdir()
    Path("code/mine.py").write_text(AGENT.format(home=str(Path.cwd())))
    Path("code/long_study_helper.py").write_text("SHARE = 0.25\n")
    sys.modules.pop("long_study_helper", None)  # that of an earlier test
    options = options or ("--set", "replications=6", "--agent")
    return [command, write_market(), "--set", "imbalance.std=30", *options, "code/mine.py:Mine"]


def files(folder):
    return {
        path.relative_to(folder).as_posix(): path.is_dir() or path.read_bytes()
        for path in Path(folder).rglob("*")
    }


def runs_so_far():
    """Return how many runs the agent has begun, and start counting anew."""
    log = Path("runs.log")
    count = len(log.read_text().split()) if log.exists() else 0
    log.unlink(missing_ok=True)
    return count


@contextmanager
def started(*arguments, module="marketsim", before=None, **options):
    """Give a process in a group of its own, all of which is killed at the end."""

    def prepare():
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if before:
            before()

    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    command = [sys.executable, "-m", module, *map(str, arguments)]
    with subprocess.Popen(
        command, start_new_session=True, preexec_fn=prepare, **pipes | options
    ) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


class Gate:
    """Holds the agent's third run."""

    def __enter__(self):
        runs_so_far()
        self._server = socket.create_server(("127.0.0.1", 0))
        self._server.settimeout(120)
        Path("gate").write_text(str(self._server.getsockname()[1]))
        self._caller = None
        return self

    def reached(self):
        """Wait for that run. Return the ids of its process and of the parent."""
        self._caller, _ = self._server.accept()
        self._caller.settimeout(120)
        return [int(each) for each in self._caller.recv(100).split()]

    def open(self):
        self._caller.close()

    def abandoned(self):
        """Wait until that process has gone."""
        return self._caller.recv(1) == b""

    def __exit__(self, *error):
        self._server.close()
        if self._caller:
            self._caller.close()
