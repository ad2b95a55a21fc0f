"""An agent's hash changes with anything that it can reach, and with nothing else."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from small_markets import write_market

from marketsim._execution.fingerprint import Fingerprints


def hashed(script):
    """Return the hash of a script's `agent`, with its own modules imported afresh."""
    try:
        exec(script, cell := {"__name__": "__main__"})
        return Fingerprints().of(cell["agent"])
    finally:
        for name in [name for name in sys.modules if name.partition(".")[0] == "own"]:
            del sys.modules[name]


@pytest.mark.parametrize(
    "script",
    [
        "def helper(x): return helper(x - 1) if x else {}\ndef agent(x): return helper(x)",
        "K = {{0, {}}}\ndef agent(x): return x in K",
        "import own.inner\nown.inner.RATE = {}\ndef agent(x): return own.inner.RATE",
        "from own.inner import Mine as agent\nagent.rate = {}",
        "import own.inner\nown.inner.RATE = {}\nagent = own.inner.Mine()",
        "from functools import *\nagent = update_wrapper(partial(round, ndigits={}), round)",
        "import functools, json\n@functools.wraps(json.dumps)\ndef agent(x): return {}",
        "import functools\n@functools.cache\ndef agent(x): return {}",
        "import dataclasses\n@dataclasses.dataclass\nclass agent: rate: int = {}",
        "import pydantic\nclass agent(pydantic.BaseModel): rate: int = {}",
        "import pyarrow\nagent = pyarrow.array([0, {}])",
        "agent = [[], []]\nagent[0].append([agent, agent[0]][{} - 1])",
    ],
)
def test_it_follows_code_constants_and_state(script):
    Path("own").mkdir()
    Path("own/__init__.py").touch()
    Path("own/inner.py").write_text("RATE = 0\nclass Mine:\n  def act(self): return RATE\n")
    sys.path.append(str(Path.cwd()))
    assert hashed(script.format(1)) == hashed(script.format(1)) != hashed(script.format(2))


def test_the_order_of_a_set_does_not_count():
    assert list({0, 8}) != list({8, 0})
    assert hashed("agent = {0, 8}") == hashed("agent = {8, 0}")


def test_a_web_of_objects_is_walked_once_however_deep():
    """There are 2⁵⁰⁰⁰ paths to the first rung of this ladder."""
    ladder = "agent = [{}]\nfor _ in range(5000): agent = [agent, agent]"
    assert hashed(ladder.format(1)) != hashed(ladder.format(2))


@pytest.mark.slow
def test_it_is_the_same_in_the_next_process():
    script = """
import dataclasses, logging, random, numpy, pydantic, scipy.stats
from marketsim._execution.fingerprint import Fingerprints

@dataclasses.dataclass
class Days:
    names: frozenset = frozenset({"mon", "tue", "wed", "thu", "fri"})

class Settings(pydantic.BaseModel):
    rate: int = 1

print(Fingerprints().of([
    Days(), Settings(), scipy.stats.norm(0, 90), numpy.random.rand, random.random,
    logging.getLogger("mine"), lambda day: day in {"sat", "sun", "holiday"},
]))
"""
    first, second = (
        subprocess.check_output(
            [sys.executable, "-c", script], env=os.environ | {"PYTHONHASHSEED": seed}
        )
        for seed in "12"
    )
    assert first == second


@pytest.mark.slow
def test_a_new_worker_refuses_a_module_that_was_edited_meanwhile():
    Path("helper.py").write_text("RATE = 1\n")
    Path("script.py").write_text(f"""
import marketsim

if __name__ != "__main__":  # a worker is starting
    with open("helper.py", "a") as file:
        print("RATE = 2", file=file)
import helper

class Mine(marketsim.Agent):
    def act(self, obs):
        return helper.RATE

if __name__ == "__main__":
    marketsim.compare({write_market()!r}, Mine, yardsticks=False, workers=2)
""")
    done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True)
    assert "helper.py has been edited since the study began" in done.stderr
