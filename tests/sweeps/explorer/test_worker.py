import threading
from contextlib import closing
from queue import Queue

import basins
from sweeps.explorer.worker import Worker

PATIENCE = 120


def test_a_newer_request_cancels_the_older_and_those_between_never_begin():
    answers, both_asked = Queue(), threading.Event()

    def endless(poll):
        yield "coarse"
        while True:
            poll()

    def deliver_slowly(result):
        answers.put(result)
        both_asked.wait(PATIENCE)

    with closing(Worker()) as worker:
        worker.submit(endless, deliver_slowly)
        assert answers.get(timeout=PATIENCE) == "coarse"
        worker.submit(lambda _: ["skipped"], answers.put)
        worker.submit(lambda _: ["newest"], answers.put)
        both_asked.set()
        assert answers.get(timeout=PATIENCE) == "newest"


def test_an_error_is_an_result_and_the_work_goes_on():
    answers = Queue()
    with closing(Worker()) as worker:
        worker.submit(lambda _: [basins.Uniform(0, -1)], answers.put)
        assert "half_width" in str(answers.get(timeout=PATIENCE))
        worker.submit(lambda _: [1], answers.put)
        assert answers.get(timeout=PATIENCE) == 1
