"""Worker processes that hold one task each, so that the death of one costs only that task.

A ProcessPoolExecutor fails all its tasks when one worker dies, and cannot say which was to blame.
"""

import multiprocessing
import pickle
import signal
from collections import deque
from collections.abc import Generator, Mapping
from contextlib import suppress
from multiprocessing.connection import Connection, wait

from dikin.sweep.task import Outcome, Task, perform


def in_processes(tasks: Mapping[int, Task], workers: int) -> Generator[tuple[int, Outcome]]:
    """The outcomes with their keys, as they arrive."""
    if multiprocessing.current_process().daemon:
        # The workers of a pool may not start processes.
        yield from ((key, perform(*task)) for key, task in tasks.items())
        return
    waiting = deque(tasks)
    crew = [_Worker() for _ in range(min(workers, len(tasks)))]
    busy: dict[_Worker, int] = {}
    try:
        while waiting or busy:
            free = next((worker for worker in crew if worker not in busy), None)
            if waiting and free:
                key = waiting.popleft()
                try:
                    free.send(tasks[key])
                    busy[free] = key
                except Exception as error:
                    yield key, error
            else:
                ready = wait([worker.pipe for worker in busy])
                for worker in [worker for worker in busy if worker.pipe in ready]:
                    yield busy.pop(worker), worker.receive()
    finally:
        for worker in crew:
            worker.stop()


class _Worker:
    """A process that is started when it is needed, and again if it has died."""

    pipe: Connection

    def __init__(self) -> None:
        self._process: multiprocessing.Process | None = None

    def send(self, task: Task) -> None:
        message = pickle.dumps(task)
        if self._process is None or not self._process.is_alive():
            self._start()
        # If the process dies meanwhile, `receive` reports it.
        with suppress(OSError):
            self.pipe.send_bytes(message)

    def receive(self) -> Outcome:
        try:
            outcome: Outcome = self.pipe.recv()
        except (EOFError, OSError):
            return ChildProcessError(f"the worker process ended with exit code {self.stop()}")
        except Exception as error:
            return error
        return outcome

    def _start(self) -> None:
        self.stop()
        self.pipe, far_end = multiprocessing.Pipe()
        process = multiprocessing.Process(target=_serve, args=(far_end, self.pipe), daemon=True)
        with far_end:
            process.start()
        self._process = process

    def stop(self) -> int | None:
        process, self._process = self._process, None
        if process is None:
            return None
        process.kill()
        process.join()
        self.pipe.close()
        return process.exitcode


def _serve(pipe: Connection, parents_end: Connection) -> None:
    # With the parent's end closed here, the parent's death ends this loop.
    parents_end.close()
    # Ctrl-C reaches the whole process group, and is the parent's to handle.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(EOFError, OSError):
        while True:
            pipe.send_bytes(_answer(pipe.recv_bytes()))


def _answer(message: bytes) -> bytes:
    try:
        return pickle.dumps(perform(*pickle.loads(message)))
    except Exception as error:
        return pickle.dumps(pickle.PickleError(f"the problem or its result cannot travel: {error}"))
