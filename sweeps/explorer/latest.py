"""A thread that works on the newest request alone."""

import logging
import threading
import time
from collections.abc import Callable, Iterable
from typing import Any

from basins.checks import InputError
from basins.messages.polling import Poll, polling
from sweeps.files import RunError

Job = Callable[[Poll], Iterable[Any]]

_GRACE = 0.15  # seconds that a job has for its first answer. Without them, a slider in motion would show nothing


class Cancelled(Exception):
    """A newer request has come."""


class Latest:
    """Each answer of a job, or the error that ends it, goes to `deliver`, on this thread."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._waiting: tuple[Job, Callable[[Any], None]] | None = None
        self._is_closed = False
        threading.Thread(target=self._work, name="explorer", daemon=True).start()

    def submit(self, job: Job, deliver: Callable[[Any], None]) -> None:
        with self._changed:
            self._waiting = job, deliver
            self._changed.notify()

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            self._changed.notify()

    def _work(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting or self._is_closed)
                if self._is_closed or self._waiting is None:
                    return
                job, deliver = self._waiting
                self._waiting = None
            self._run(job, deliver)

    def _run(self, job: Job, deliver: Callable[[Any], None]) -> None:
        safe_until = time.monotonic() + _GRACE

        def poll() -> None:
            if self._is_closed or (self._waiting and time.monotonic() > safe_until):
                raise Cancelled

        try:
            with polling(poll):
                for answer in job(poll):
                    deliver(answer)
                    safe_until = -1.0
                    poll()
        except Cancelled:
            return
        except Exception as error:
            if not isinstance(error, InputError | RunError):
                logging.getLogger(__name__).exception("The explorer could not answer a request")
            deliver(error)
