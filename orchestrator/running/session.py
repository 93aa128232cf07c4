"""A session: the driver's event loop and everything that a command opens and must close."""

import asyncio
import contextlib
import os
import signal
import threading
import time
from collections.abc import Callable, Coroutine, Iterator
from typing import Any, NoReturn, TypeVar

from ...nodes.runtime.batch import Batch
from ...nodes.runtime.job import Job, Outcome
from ..cluster.connection import caller_has_ray, connect
from ..cluster.preflight import check_durable, chosen_address
from ..cluster.stall_policy import stall_seconds
from ..cluster.user_code import ship_own_code
from ..errors import InputError, Interrupted
from ..execution import machine
from ..execution.executors import Background, Executor, InlineExecutor
from ..execution.placement import AUTO_NODES_PER_CORE, Seating, check_fit, node_count, room_for_actors
from ..monitoring.progress import show_progress
from ..monitoring.prometheus_targets import targets_folder
from ..monitoring.status import RunStatus
from .options import Options

Value = TypeVar("Value")


class Session:
    """Ray starts only when a batch has to run. ``study`` says what ``auto`` means."""

    def __init__(self, title: str, options: Options, *, study: bool) -> None:
        if study and options.speed:
            raise InputError(f"realtime is {options.realtime!r}, but only a single run can be paced")
        self.options, self.status, self._study = options, RunStatus(title), study
        # An inline run never joins, but in a job it still announces its metrics to the cluster.
        inline = options.placement == "inline"
        self._address = os.environ.get("RAY_ADDRESS") if inline else chosen_address(options.address)
        self._stall_seconds = stall_seconds()
        if options.out is not None:
            check_durable(options.out)
        self._stack, self._closing = contextlib.ExitStack(), contextlib.ExitStack()
        self._loop = asyncio.new_event_loop()
        self._executor: Executor | None = None
        self.registry: Any = None  #: while metrics are served, where a command adds its own collectors
        self._starting, self._room = asyncio.Lock(), asyncio.Condition()

    def __enter__(self) -> "Session":
        with contextlib.ExitStack() as stack:
            stack.callback(self._loop.close)
            stack.enter_context(_signals_handled_by(_interrupt))
            if self.options.metrics_port or targets_folder():
                from ..monitoring.metrics import serve_metrics

                host = self.options.metrics_host or os.environ.get("COCHANNEL_METRICS_HOST") or "127.0.0.1"
                port, wait = self.options.metrics_port, self.options.metrics_wait
                self.registry = stack.enter_context(
                    serve_metrics(self.status, host, port or 0, wait_seconds=wait, cluster=self._address)
                )
            if self.options.progress:
                stack.enter_context(show_progress(self.status))
            self.background = stack.enter_context(contextlib.closing(Background()))
            self._stack = stack.pop_all()
        # The loop has a thread of its own, so callers may already be inside one, as in a notebook.
        self._thread = threading.Thread(target=self._loop.run_forever, name="cochannel-driver", daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *failure: Any) -> None:
        with _signals_handled_by(signal.SIG_IGN):  # a second Ctrl-C must not leave Ray half stopped
            self._loop.call_soon_threadsafe(self._loop.stop)
            self._thread.join()
            self._closing.__exit__(*failure)
        self._stack.__exit__(*failure)  # how the run ended decides whether the metrics wait for Prometheus

    def complete(self, work: Coroutine[Any, Any, Value]) -> Value:
        """Run ``work`` on the driver's loop and wait for it. However it ends, nothing is left running."""
        try:
            return asyncio.run_coroutine_threadsafe(work, self._loop).result()
        finally:
            with _signals_handled_by(signal.SIG_IGN):
                asyncio.run_coroutine_threadsafe(_cancel_all(), self._loop).result()

    @property
    def placement(self) -> str:
        return self._executor.name if self._executor else self.options.placement

    @property
    def window(self) -> int:
        return self._executor.window if self._executor else 1

    def check(self, job: Job) -> None:
        """Refuse, before Ray starts, a job that this machine cannot place."""
        if self.options.placement != "inline" and not self._address and not caller_has_ray():
            self._placement_for(job, machine.cores(), machine.free_memory())

    async def prepare(self, job: Job) -> None:
        async with self._starting:
            if self._executor is None:
                self._executor = await self._start(job)
                self._closing.callback(self._executor.close)
        if self.options.placement != "inline":
            ship_own_code(job.network)
        await self._executor.prepare(job)
        self.status.activity, self.status.started = "running", self.status.started or time.monotonic()

    async def run_batch(self, job: Job, batch: Batch) -> Outcome:
        """Run one batch of a prepared job, when there is room for another in flight."""
        assert self._executor
        async with self._room:
            await self._room.wait_for(lambda: self.status.in_flight < self.window)
            self.status.in_flight += 1
        try:
            return await self._executor.run(job, batch)
        finally:
            self.status.in_flight -= 1
            async with self._room:
                self._room.notify_all()

    def release(self, job: Job) -> None:
        if self._executor:
            self._executor.release(job)

    async def _start(self, job: Job) -> Executor:
        if self.options.placement == "inline":
            return InlineExecutor()
        self.status.activity = "starting Ray"
        connection = self._closing.enter_context(connect(self._address))
        await self.background.call(connection.open)
        from ..cluster.hosts import Hosts
        from ..cluster.pool import Pool
        from ..cluster.ray_executors import NodeExecutor, WorkerExecutor

        self.status.activity = "checking the hosts"
        hosts = Hosts(private=connection.is_private, stall_seconds=self._stall_seconds)
        self._closing.callback(hosts.close)
        await hosts.open()
        placement = self._placement_for(job, hosts.cores, hosts.memory)
        self.status.activity = "starting actors"
        pool = Pool(hosts, self.status, self._stall_seconds)
        if placement == "workers":
            return WorkerExecutor(self.options.workers, pool, self.status)
        return NodeExecutor(placement, self.options.workers or hosts.cores, pool, self.status)

    def _placement_for(self, job: Job, cores: int, memory: float) -> str:
        placement, workers, nodes = (
            self.options.placement,
            self.options.workers or cores,
            node_count(job.network),
        )
        if placement == "auto":
            few = nodes <= AUTO_NODES_PER_CORE * cores and nodes < room_for_actors(cores, memory)
            placement = "workers" if self._study else "actors" if few else "packed"
        if placement == "actors":
            users = job.network.traffic.flows
            check_fit(
                f"--placement actors with {users} users", nodes + 1, cores, memory, "use --placement packed"
            )
        else:
            actors = workers if placement == "workers" else len(Seating.packed(job.network, workers).seats)
            check_fit(f"--workers {workers}", actors, cores, memory, "use fewer, or --placement inline")
        return placement


async def _cancel_all() -> None:
    others = asyncio.all_tasks() - {asyncio.current_task()}
    for task in others:
        task.cancel()
    await asyncio.gather(*others, return_exceptions=True)


def _interrupt(number: int, _: object) -> NoReturn:
    raise Interrupted(number)


@contextlib.contextmanager
def _signals_handled_by(handler: Callable[[int, Any], Any] | signal.Handlers) -> Iterator[None]:
    """Only the main thread can handle signals; in any other, they stay the caller's business."""
    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    before = {number: signal.signal(number, handler) for number in numbers}
    try:
        yield
    finally:
        for number, earlier in before.items():
            signal.signal(number, signal.SIG_DFL if earlier is None else earlier)
