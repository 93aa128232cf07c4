"""A session: the driver's event loop and everything that a command opens and must close."""

import asyncio
import contextlib
import os
import signal
import threading
import time
from collections.abc import Callable, Coroutine, Iterator
from typing import TYPE_CHECKING, Any, NoReturn, Protocol, TypeVar

from ...nodes.runtime.batch import Batch
from ...nodes.runtime.job import Job, Outcome
from ...numerics.compiling import on_compiling
from ..cluster.connection import caller_has_ray, connect
from ..cluster.labels import parse_labels
from ..cluster.preflight import check_durable, chosen_address, warn_of_idle_cluster
from ..cluster.stall_policy import stall_seconds
from ..cluster.user_code import has_own_code, ship_own_code
from ..errors import InputError, Interrupted
from ..execution import machine
from ..execution.batch_table import RangeOutcome
from ..execution.executors import Background, BatchExecutor, Executor, InlineExecutor, RangeExecutor
from ..execution.placement import AUTO_NODES_PER_CORE, Seating, check_fit, node_count, room_for_actors
from ..monitoring.progress import show_progress
from ..monitoring.prometheus_targets import targets_folder
from ..monitoring.status import RunStatus
from .compilation import Compilations, Rehearsal
from .deferred import DeferredWorkers
from .options import MAX_WORKERS, Options

if TYPE_CHECKING:
    from ..cluster.pool import Pool
    from ..watching.live_page import LivePage


class _Closable(Protocol):
    def close(self) -> None: ...


Value = TypeVar("Value")
Part = TypeVar("Part", bound=_Closable)
#: The most that the end of a session waits for a start of Ray that it has cut short.
_OPENER_SECONDS = 1.5


class Session:
    """What the points of one command share. Use it in a ``with``, and give its loop work by ``complete``.

    ``title`` is shown in the progress display and the metrics. For a ``study``, the placement ``auto``
    means workers that each run whole batches. Ray starts only when a batch has to run and, for a study
    with default options, only when the work justifies it.
    """

    def __init__(self, title: str, options: Options, *, study: bool) -> None:
        if study and options.speed:
            raise InputError(f"realtime is {options.realtime!r}, but only a single run can be paced")
        self.options = options
        self.status = RunStatus(title)
        self.registry: Any = None  #: while metrics are served, where a command adds its own collectors
        self.compilations = Compilations(quiet=not options.progress)
        self._page: LivePage | None = None
        self._study = study
        if options.placement == "inline":
            # It never joins, but in a job it still announces its metrics to the cluster.
            self._address = os.environ.get("RAY_ADDRESS")
        else:
            self._address = chosen_address(options.address)
        if options.host_labels and not self._address and not caller_has_ray():
            raise InputError(f"--host-labels is {options.host_labels}, but it needs a cluster; add --address")
        self._stall_seconds = stall_seconds()
        if options.out is not None:
            check_durable(options.out)
        self._displays = contextlib.ExitStack()
        self._ray_parts = contextlib.ExitStack()
        self._loop = asyncio.new_event_loop()
        self._batch_executor: BatchExecutor | None = None
        self._range_executor: RangeExecutor | None = None
        self._bringing_up: asyncio.Task[None] | None = None
        self._rehearsal: Rehearsal | None = None
        self._starting = asyncio.Lock()
        self._room = asyncio.Condition()

    def __enter__(self) -> "Session":
        with contextlib.ExitStack() as stack:
            stack.callback(self._loop.close)
            stack.enter_context(_signals_handled_by(_interrupt))
            self.background = stack.enter_context(contextlib.closing(Background()))
            if self.options.watch or self.options.metrics_port or targets_folder():
                self._serve(stack)
            if self.options.progress:
                stack.enter_context(show_progress(self.status))
            stack.enter_context(on_compiling(self.compilations.announce))
            self._displays = stack.pop_all()
        # The loop has a thread of its own, so callers may already be inside one, as in a notebook.
        self._thread = threading.Thread(target=self._loop.run_forever, name="cochannel-driver", daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *failure: Any) -> None:
        with _signals_handled_by(signal.SIG_IGN):  # a second Ctrl-C must not leave Ray half stopped
            asyncio.run_coroutine_threadsafe(_cancel_all(but=None), self._loop).result()
            self._loop.call_soon_threadsafe(self._loop.stop)
            self._thread.join()
            self._ray_parts.__exit__(*failure)
        # How the run ended decides whether the metrics wait for Prometheus.
        self._displays.__exit__(*failure)

    def complete(self, work: Coroutine[Any, Any, Value]) -> Value:
        """Run ``work`` on the driver's loop and wait for it. However it ends, none of it is left running."""
        if self._page and self.options.watch:
            self._page.open_browser()  # only now, when the input has been checked
        try:
            return asyncio.run_coroutine_threadsafe(work, self._loop).result()
        finally:
            with _signals_handled_by(signal.SIG_IGN):
                asyncio.run_coroutine_threadsafe(_cancel_all(but=self._bringing_up), self._loop).result()

    @property
    def placement(self) -> str:
        """The placement in use or, before the first batch, the one that was asked for."""
        return self._executor.name if self._executor else self.options.placement

    @property
    def window(self) -> int:
        """How many calls of ``run_batch`` or ``run_range`` should be in flight. It changes with the hosts."""
        return self._executor.window if self._executor else 1

    @property
    def takes_ranges(self) -> bool:
        """Whether ``run_range`` can run more than one batch in a call."""
        return self._range_executor is not None

    def check(self, job: Job) -> None:
        """Refuse, before Ray starts, a job that this machine cannot place."""
        if self._has_private_ray:
            cores = machine.cores()
            self._placement_for(job, self.options.workers or cores, cores, machine.free_memory())

    async def prepare(self, job: Job) -> None:
        """Start what ``job`` needs. The first job decides the placement."""
        async with self._starting:
            if self._executor is None:
                await self._start(job)
        assert self._executor
        if self.options.placement != "inline" and not self._bringing_up:
            ship_own_code(job.network)
        await self._executor.prepare(job)
        if self._rehearsal:
            self.status.activity = "compiling"
            await self._rehearsal.finish()
            self._rehearsal = None
        self.status.activity = "running"
        if self.status.started is None:
            self.status.started = time.monotonic()

    async def run_batch(self, job: Job, batch: Batch) -> Outcome:
        """Run one batch of a prepared job, when there is room for another in flight. Not for a study."""
        assert self._batch_executor
        async with self._room:
            await self._room.wait_for(lambda: self.status.in_flight < self.window)
            self.status.in_flight += 1
        try:
            outcome = await self._batch_executor.run(job, batch)
            self.compilations.add(outcome)
            return outcome
        finally:
            self.status.in_flight -= 1
            async with self._room:
                self._room.notify_all()

    async def run_range(self, job: Job, first: int, count: int) -> RangeOutcome:
        """Run up to ``count`` batches of a prepared job, from index ``first`` on, and at least one."""
        if self._range_executor is None:
            return RangeOutcome.of([await self.run_batch(job, Batch(first))])
        self.status.in_flight += count
        try:
            outcome = await self._range_executor.run_range(job, first, count)
            self.compilations.add(outcome)
            return outcome
        finally:
            self.status.in_flight -= count

    def release(self, job: Job) -> None:
        """Forget a job whose batches are all done. It may be prepared again."""
        if self._executor:
            self._executor.release(job)

    @property
    def _executor(self) -> Executor | None:
        return self._range_executor or self._batch_executor

    @property
    def _has_private_ray(self) -> bool:
        return self.options.placement != "inline" and not self._address and not caller_has_ray()

    @property
    def _defers_ray(self) -> bool:
        options = self.options
        is_default = options.placement == "auto" and not (options.workers or options.address)
        return self._study and is_default and self._has_private_ray

    def _serve(self, stack: contextlib.ExitStack) -> None:
        """The metrics and the live page. The page hears of the end first, as the metrics may then wait."""
        from ..monitoring.metrics import serve_metrics
        from ..watching.live_page import LivePage

        page = LivePage(self.status, self.background, study=self._study)
        host = self.options.metrics_host or os.environ.get("COCHANNEL_METRICS_HOST") or "127.0.0.1"
        port = self.options.metrics_port or 0
        wait = self.options.metrics_wait
        self.registry = stack.enter_context(
            serve_metrics(self.status, host, port, wait_seconds=wait, cluster=self._address, page=page)
        )
        self._page = stack.enter_context(page)

    async def _start(self, job: Job) -> None:
        if self.options.placement == "inline":
            self._batch_executor = self._start_inline()
        elif self._defers_ray:
            deferred = DeferredWorkers(
                self._start_inline(), self._start_workers, machine.cores(), self.status
            )
            self._range_executor = deferred
            self._bringing_up = asyncio.create_task(deferred.bring_up_workers())
        else:
            # A user's own code may crash its process, and is kept to actors where those were asked for.
            if self._has_private_ray and not has_own_code(job.network):
                self._rehearsal = self._until_the_end(Rehearsal(job))
            if self._study and self.options.placement == "auto":
                self._range_executor = await self._start_workers(job)
            else:
                self._batch_executor = await self._start_nodes(job)

    def _start_inline(self) -> BatchExecutor:
        return self._until_the_end(InlineExecutor(self.background))

    async def _start_workers(self, job: Job) -> RangeExecutor:
        pool, _, _ = await self._start_pool(job, elastic=True)
        from ..cluster.worker_executor import WorkerExecutor

        return self._until_the_end(WorkerExecutor(self.options.workers, pool, self.status))

    async def _start_nodes(self, job: Job) -> BatchExecutor:
        pool, placement, workers = await self._start_pool(job, elastic=False)
        from ..cluster.node_executor import NodeExecutor

        return self._until_the_end(NodeExecutor(placement, workers, pool, self.status))

    async def _start_pool(self, job: Job, *, elastic: bool) -> tuple["Pool", str, int]:
        """Start or join Ray. It returns an empty pool, the placement, and the cores to keep busy."""
        options = self.options
        if not (self._address or options.address or caller_has_ray()):
            warn_of_idle_cluster()
        self.status.activity = "starting Ray"
        # It has a thread of its own, as the driver may be counting meanwhile. The thread must not still be
        # importing Ray when Python ends.
        opener = Background()
        self._ray_parts.callback(opener.close, wait_seconds=_OPENER_SECONDS)
        connection = self._ray_parts.enter_context(connect(self._address))
        await opener.call(connection.open)
        # These import Ray, which takes a second, and so is left out of inline runs.
        from ..cluster.hosts import ClusterHosts, PrivateHost
        from ..cluster.pool import Pool

        self.status.activity = "waiting for hosts"
        if connection.private:
            hosts = PrivateHost(connection.private)
        else:
            hosts = ClusterHosts(parse_labels(options.host_labels), self._stall_seconds, elastic=elastic)
        self._until_the_end(hosts)
        await hosts.open(1 if elastic else self._most_cores(job))
        workers = hosts.workers_allowed(options.workers)
        placement = self._placement_for(job, workers, hosts.cores, hosts.memory)
        self.status.activity = "starting actors"
        return Pool(hosts, self.status, self._stall_seconds), placement, workers

    def _until_the_end(self, part: Part) -> Part:
        self._ray_parts.callback(part.close)
        return part

    def _most_cores(self, job: Job) -> int:
        """The most that a placement of nodes could keep busy."""
        most = self.options.workers or MAX_WORKERS
        if self.options.placement == "packed":
            return most
        return min(most, node_count(job.network) + 1)

    def _placement_for(self, job: Job, workers: int, cores: int, memory: float) -> str:
        """What ``auto`` comes to. It raises an InputError if the actors would not fit."""
        placement = self.options.placement
        nodes = node_count(job.network)
        if placement == "auto" and self._study:
            placement = "workers"
        elif placement == "auto":
            few = nodes <= AUTO_NODES_PER_CORE * cores and nodes < room_for_actors(cores, memory)
            placement = "actors" if few else "packed"
        if placement == "actors":
            setting = f"--placement actors with {job.network.traffic.flows} users"
            check_fit(setting, nodes + 1, cores, memory, "use --placement packed")
        else:
            actors = workers if placement == "workers" else len(Seating.packed(job.network, workers).seats)
            check_fit(f"--workers {workers}", actors, cores, memory, "use fewer, or --placement inline")
        return placement


async def _cancel_all(but: asyncio.Task[None] | None) -> None:
    others = [task for task in asyncio.all_tasks() if task not in (asyncio.current_task(), but)]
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
