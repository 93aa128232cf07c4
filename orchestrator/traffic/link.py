"""A live link: ports at both ends of some users' bearers, and batches paced to the clock."""

import asyncio
import contextlib
import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from ..errors import Interrupted
from ..monitoring.status import RunStatus
from ..results.tables import aligned
from ..running.options import Options
from ..running.pacing import Pacer
from ..running.session import Session
from ..scenario import Scenario, build
from .bearers import Bearer, IdealBearer
from .carrier import Carrier, open_session
from .ports import Attachment, Port
from .rules import Rules, check_range
from .tally import ADVICE, Tally, tally_table

#: The air time of a batch, where the scenario leaves its size open. A datagram waits for one or two.
BATCH_SECONDS = 0.02
#: Then the loop has a turn, so that a flood cannot hold up the air.
_READS_AT_ONCE = 64


@dataclass(frozen=True)
class LinkResult:
    scenario: str
    seed: int
    placement: str
    air_seconds: float
    worst_lag_seconds: float
    bearers: Sequence[Tally]

    def to_dict(self) -> dict[str, Any]:
        fields = dict(vars(self))
        fields["lanes"] = fields.pop("bearers")  # its released name
        return fields

    def __str__(self) -> str:
        lag = f"at most {self.worst_lag_seconds:.3f} s behind the clock"
        table = aligned(*tally_table(self.bearers))
        return f"{self.scenario}: {self.air_seconds:.3g} s on the air, {lag}\n{table}"


def with_small_batches(scenario: Scenario) -> Scenario:
    if scenario["batch_trials"] is not None:
        return scenario
    network = build(scenario).network
    share = BATCH_SECONDS / max(network.air_seconds, BATCH_SECONDS)
    return scenario.with_settings({"batch_trials": max(1, round(network.traffic.trials * share))})


def run_link(
    forward: Scenario,
    reverse: Scenario | None,
    attachments: Sequence[Attachment],
    rules: Rules,
    options: Options,
    *,
    destination: int | None,
    seconds: float | None,
    announce: Callable[[str], None],
) -> LinkResult:
    """Run for ``seconds`` of air time, or until interrupted. With no ``reverse``, replies are ideal."""
    if seconds is not None:
        check_range("--seconds", seconds, 0.001, 10**9)
    with contextlib.ExitStack() as stack:
        link = _Link(
            forward, reverse, rules, destination, [(a, *a.open(stack, rules.mtu)) for a in attachments]
        )

        def share_done() -> float | None:
            return link.carriers[0].air_seconds / seconds if seconds else None

        session = stack.enter_context(open_session(forward.title, options, link.tallies, share_done))
        for carrier in link.carriers:
            carrier.check(session)
        try:
            session.complete(link.run(session, seconds or math.inf, announce))
        except Interrupted as interruption:
            interruption.result = link.result(session)
            raise
        return link.result(session)


class _Link:
    def __init__(
        self,
        forward: Scenario,
        reverse: Scenario | None,
        rules: Rules,
        destination: int | None,
        ends: Sequence[tuple[Attachment, Port, Port]],
    ) -> None:
        self._scenario = forward
        self._inlets = list[_Inlet]()
        self._pacers = list[Pacer]()
        self._advised = False
        out = dict[int, Bearer]()
        back = dict[int, Bearer]()
        for attachment, near, far in ends:
            user = attachment.user
            out[user] = Bearer(rules, Tally(user, "forward"), far.write)
            if reverse:
                back[user] = Bearer(rules, Tally(user, "reverse"), near.write)
            replies = back.get(user) or IdealBearer(rules, Tally(user, "reverse", ideal=True), near.write)
            self._inlets += [_Inlet(attachment.near, near, out[user]), _Inlet(attachment.far, far, replies)]
        self.tallies = [inlet.bearer.tally for inlet in self._inlets]
        self.carriers = [Carrier(with_small_batches(forward), out, destination)]
        if reverse:
            self.carriers.append(Carrier(with_small_batches(reverse), back))
        first = self.carriers[0]
        way_back = f"cross {reverse.name}" if reverse else "take an ideal link"
        self._routes = [f"{attachment}: {first.route(attachment.user)}" for attachment, _, _ in ends]
        self._routes.append(f"link is up: {first.bit_rate:,.0f} bit/s a user on the air; replies {way_back}")

    async def run(self, session: Session, seconds: float, announce: Callable[[str], None]) -> None:
        # The run's own metrics describe one scenario, so the reverse link's counts stay out of them.
        ways = list(zip(self.carriers, (session.status, RunStatus()), strict=False))
        for carrier, status in ways:
            await carrier.prepare(session, status)
            await carrier.step(session, status)  # an idle batch, so that no datagram waits for a compiler

        async def carry(carrier: Carrier, status: RunStatus) -> None:
            self._pacers.append(pacer := Pacer(session.options.speed or 1.0, status))
            while self.carriers[0].air_seconds < seconds:
                await carrier.step(session, status, pacer)
                if not self._advised and any(tally.hopeless for tally in self.tallies):
                    self._advised = True
                    warnings.warn(ADVICE, stacklevel=1)

        loop = asyncio.get_running_loop()
        try:
            for inlet in self._inlets:
                loop.add_reader(inlet.port.fileno(), inlet.drain)
            announce("\n".join(self._routes))
            await asyncio.gather(*(carry(*way) for way in ways))
        finally:
            for inlet in self._inlets:
                loop.remove_reader(inlet.port.fileno())

    def result(self, session: Session) -> LinkResult:
        lag = max((pacer.worst_lag_seconds for pacer in self._pacers), default=0.0)
        name = self._scenario.name
        seed = self._scenario.seed
        return LinkResult(name, seed, session.placement, self.carriers[0].air_seconds, lag, self.tallies)


@dataclass(frozen=True)
class _Inlet:
    name: str
    port: Port
    bearer: Bearer | IdealBearer

    def drain(self) -> None:
        for _ in range(_READS_AT_ONCE):
            try:
                datagram = self.port.read()
            except OSError as error:
                asyncio.get_running_loop().remove_reader(self.port.fileno())
                warnings.warn(f"{self.name} is gone ({error.strerror}); the link goes on", stacklevel=1)
                return
            if datagram is None:
                break
            self.bearer.offer(datagram)
        tally = self.bearer.tally
        tally.refuse("overrun", self.port.overruns() - tally.dropped["overrun"])
