"""Handing out tasks. They come in batches, and the caller waits for one batch after another."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from marketsim._api.errors import AgentError, InputError

from .executor import Perform, Place, UnwantedError, Wanted

Step = Callable[[int, Perform, Wanted], None]
"""Gets the task of that number done, by means of the function."""


@dataclass(eq=False)
class Ticket:
    """How far one batch has come."""

    step: Step
    end: int
    """The tasks below this number are wanted. A failure lowers it."""
    started: int = 0
    running: set[int] = field(default_factory=set)
    failure: BaseException | None = None
    """That of the earliest task, so that it is the same however the tasks were shared."""

    @property
    def left(self) -> int:
        return max(self.end - self.started, 0)

    @property
    def settled(self) -> bool:
        return not self.left and all(number >= self.end for number in self.running)


class Dispatcher:
    """Keeps a thread for each lane of a place, which waits while its task runs elsewhere.

    A lane keeps to its batch, whose tasks may reuse each other's plans. It helps with another's
    only when no batch is left to begin.
    """

    def __init__(self, place: Place, tickets: list[Ticket]) -> None:
        self._place, self._fresh = place, iter(tickets)
        self._begun: list[Ticket] = []
        self._lanes: list[threading.Thread] = []
        self._changed = threading.Condition()
        self._closed = False
        self._fatal: BaseException | None = None

    def wait(self, ticket: Ticket) -> None:
        """Return when a batch is done, or raise its first failure."""
        while not self._is_over(ticket, 0):
            if width := self._place.width():
                self._widen(width)
                self._is_over(ticket, 1)
            else:
                with self._place.lane() as perform:
                    self._run(ticket, self._claim(ticket), perform)
        if failure := self._fatal or ticket.failure:
            raise failure

    def drop(self, ticket: Ticket) -> None:
        """Give up a batch."""
        with self._changed:
            ticket.end = 0

    def close(self) -> None:
        """Give up what is still running, and wait until the lanes have ended."""
        self._closed = True
        for lane in self._lanes:
            lane.join()

    def _is_over(self, ticket: Ticket, seconds: float) -> bool:
        with self._changed:
            return self._changed.wait_for(lambda: ticket.settled or bool(self._fatal), seconds)

    def _widen(self, width: int) -> None:
        while len(self._lanes) < width:
            lane = threading.Thread(target=self._serve, daemon=True)
            lane.start()
            self._lanes.append(lane)

    def _serve(self) -> None:
        ticket = None
        with self._place.lane() as perform:
            while not (self._closed or self._fatal):
                with self._changed:
                    if not (ticket := self._choose(ticket)):
                        return
                    number = self._claim(ticket)
                self._run(ticket, number, perform)

    def _choose(self, last: Ticket | None) -> Ticket | None:
        if last and last.left:
            return last
        self._begun = [ticket for ticket in self._begun if ticket.left]
        if fresh := next((ticket for ticket in self._fresh if ticket.left), None):
            self._begun.append(fresh)
            return fresh
        return max(self._begun, key=lambda ticket: ticket.left, default=None)

    def _claim(self, ticket: Ticket) -> int:
        ticket.running.add(number := ticket.started)
        ticket.started += 1
        return number

    def _run(self, ticket: Ticket, number: int, perform: Perform) -> None:
        try:
            ticket.step(number, perform, partial(self._wants, ticket, number))
        except UnwantedError:
            pass
        except (AgentError, InputError) as error:
            with self._changed:
                if number < ticket.end:
                    ticket.end, ticket.failure = number, error
        except BaseException as error:  # such as a full disk, which will not wait for its turn
            self._fatal = self._fatal or error
        with self._changed:
            ticket.running.remove(number)
            self._changed.notify_all()

    def _wants(self, ticket: Ticket, number: int) -> bool:
        return number < ticket.end and not (self._closed or self._fatal)
