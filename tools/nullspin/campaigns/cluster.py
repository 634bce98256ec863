"""Fly batches on dask.distributed. Each thread of a dask worker drives a process, as the local pool's threads do."""

import logging
import time
import uuid
from concurrent.futures import Future
from contextlib import suppress
from typing import Any

from hil.errors import InputError, RunError
from nullspin.campaigns.pool import Answer, Batch, Workers

_CONNECT_S = 15
_COUNT_EVERY_S = 2.0

_crews: dict[str, Workers] = {}  # on a dask worker: the processes of each campaign, by its token


def _fly(token: str, batch: Batch) -> Answer:
    return _crews.setdefault(token, Workers()).fly(batch)


def _dismiss(token: str) -> None:
    if crew := _crews.pop(token, None):
        crew.close()


def check_address(address: str) -> None:
    try:
        from distributed.comm import get_address_host_port
    except ImportError:
        raise InputError("--scheduler needs dask: pip install 'nullspin[cluster]'") from None
    try:
        is_sound = 0 < get_address_host_port(address)[1] < 65536
    except (ValueError, ImportError):
        is_sound = False
    if not is_sound:
        raise InputError(
            f"--scheduler {address[:80]}: is no address of a scheduler; write it as tcp://HOST:PORT"
        )


class Cluster:
    def __init__(self, address: str) -> None:
        import distributed

        self._address, self._token = address, uuid.uuid4().hex
        self._slots, self._counted_s = 0, -_COUNT_EVERY_S
        self._tasks: set[Any] = set()
        self._killed = distributed.KilledWorker
        logging.getLogger("distributed").setLevel(logging.CRITICAL)  # We say what went wrong, in one line.
        try:
            self._client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
        except (ValueError, TypeError, RuntimeError) as error:  # such as TLS that is not set up
            raise self._failure(error) from None
        except OSError:
            raise RunError(
                f"no dask scheduler answers at {address}; start one with `dask scheduler`"
            ) from None

    def slots(self) -> int:
        """Workers may join and leave during a campaign."""
        if time.monotonic() - self._counted_s >= _COUNT_EVERY_S:
            try:
                self._slots, self._counted_s = sum(self._client.nthreads().values()), time.monotonic()
            except Exception as error:
                raise self._failure(error) from None
        return self._slots

    def submit(self, batch: Batch) -> "Future[Answer]":
        answer: Future[Answer] = Future()

        def finish(task: Any) -> None:
            try:
                answer.set_result(task.result())
            except self._killed:
                answer.set_result(None)
            except BaseException as error:
                answer.set_exception(error if isinstance(error, RunError) else self._failure(error))
            self._tasks.discard(task)

        try:
            task = self._client.submit(_fly, self._token, batch, pure=False)
        except Exception as error:
            raise self._failure(error) from None
        self._tasks.add(task)
        task.add_done_callback(finish)
        return answer

    def close(self) -> None:
        with suppress(Exception):  # The scheduler may be gone.
            self._client.cancel(list(self._tasks))
            self._client.run(_dismiss, self._token, on_error="ignore")
        with suppress(Exception):
            self._client.close()

    def _failure(self, error: BaseException) -> RunError:
        return RunError(f"the cluster at {self._address} failed ({type(error).__name__}: {str(error)[:200]})")
