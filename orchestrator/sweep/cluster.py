"""Runs the points of a sweep on an existing Dask cluster.

A point travels whole, as its checked deployment, and its result comes back the same way: no worker reads or writes the
user's folder.
"""

import asyncio
import concurrent.futures
import logging
import pickle
from collections.abc import AsyncIterator, Callable
from contextlib import AbstractAsyncContextManager, asynccontextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import Any

from orchestrator.run.attempts import Progress
from orchestrator.run.blocking import run_blocking, unless_stopped
from orchestrator.sweep.deployed import DeployedPoint
from orchestrator.sweep.runner import LocalRunner, Task
from orchestrator.sweep.sweeping import Runner
from qoreo import __version__
from qoreo.errors import DiagnosedError, Diagnostic, RunError, UsageError
from qoreo.externs.supply import portable
from qoreo.limits import room_to_recurse

_CONNECT_SECONDS = 10
_RUNNER = LocalRunner()  # of a worker, for all its threads


def dask_cluster(address: str, notify: Callable[[str], None]) -> AbstractAsyncContextManager[Runner]:
    """Connects when entered, which raises `RunError` if nothing answers."""
    try:
        from distributed import Client
        from distributed.comm.addressing import get_address_host_port
    except ImportError:
        help = "run `pip install '.[dask]'` in a clone of Qoreo"
        raise UsageError(Diagnostic("usage", "--scheduler needs Dask, which is not installed", help=help)) from None
    try:
        get_address_host_port(address, strict=False)
    except (ValueError, NotImplementedError):
        message = f"`{address}` is not the address of a Dask scheduler"
        raise UsageError(Diagnostic("usage", message, help="write it as tcp://HOST:PORT")) from None
    # The client logs tracebacks for what it also raises, and we report.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    return _connected(partial(Client, address, asynchronous=True, set_as_default=False), address, notify)


def run_on_worker(payload: bytes) -> dict[str, Any]:
    """Runs in a thread of a worker. Dask cannot end a thread, so the run itself looks whether it is still wanted."""
    from distributed import get_worker

    worker: Any = get_worker()
    own = worker.state.tasks[worker.get_current_task()]
    with room_to_recurse():
        task = pickle.loads(payload)

    def abandoned() -> bool:
        return bool(own.state == "cancelled" or worker.status.name.startswith("clos"))

    result = run_blocking(partial(_RUNNER, task), abandoned)
    if result and not result.get("interrupted"):
        return result
    return {"ok": False, "error": {"message": "its Dask worker was closed"}}


@asynccontextmanager
async def _connected(connect: Callable[..., Any], address: str, notify: Callable[[str], None]) -> AsyncIterator[Runner]:
    client = None
    try:
        try:
            client = connect(timeout=_CONNECT_SECONDS)
            await client
            if not await client.nthreads():
                notify(f"the Dask scheduler at {address} has no workers yet; waiting for one")
        except (OSError, TypeError, ValueError) as error:
            raise RunError(f"cannot connect to the Dask scheduler at {address}: {error}") from None
        yield partial(_submit, client, address)
    finally:
        if client is not None:
            with suppress(OSError):
                await client.close()


async def _submit(client: Any, address: str, task: Task, stop: asyncio.Event, _: Progress) -> dict[str, Any] | None:
    # Dask sends a local function as code. So the scheduler needs no Qoreo, and a worker can say what it lacks.
    def qoreo_point(version: str, payload: bytes) -> dict[str, Any]:
        import qoreo

        if qoreo.__version__ != version:
            raise ImportError(f"it has Qoreo {qoreo.__version__}")
        from orchestrator.sweep.cluster import run_on_worker

        return run_on_worker(payload)

    async def fetch() -> dict[str, Any]:
        try:
            result: dict[str, Any] = await client.submit(qoreo_point, __version__, payload, pure=False)
        except ImportError as error:
            raise RunError(
                f"every Dask worker needs Qoreo {__version__} installed, and one does not: {error}"
            ) from None
        except DiagnosedError:
            raise
        except concurrent.futures.CancelledError:
            raise RunError(f"the Dask scheduler at {address} went away, or cancelled the points") from None
        except Exception as error:  # whatever befell the worker costs this point alone
            return {"ok": False, "error": {"message": f"on a Dask worker: {error}"}}
        return result

    if isinstance(task, DeployedPoint):
        externs = portable(task.deployment.externs, task.deployment.local_externs())
        task = replace(task, deployment=replace(task.deployment, externs=externs))
    with room_to_recurse():
        payload = pickle.dumps(task)
    return await unless_stopped(stop, fetch())
