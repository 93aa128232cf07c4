"""The LDPC link: its keys, its network and its figures."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, ClassVar

from ...numerics.arrays import from_decibels
from ..counts import Counts
from ..network import Network, Traffic
from ..scheme import Limit, Scheme
from ..settings import Decibels, SymbolRate, without_effect
from ..uplink import uplink
from .settings import LdpcLinkSettings
from .theory import uncoded_bpsk

if TYPE_CHECKING:
    from ...coding.ldpc import LdpcCode


class LdpcLink(Scheme):
    """One BPSK user with a binary LDPC code on the Gaussian channel."""

    name: ClassVar[str] = "ldpc-link"
    snr_key: ClassVar[str | None] = "ebn0_db"

    ebn0_db: Decibels = 3.5
    """Energy per message bit over N0, at the code's true rate k/n."""
    symbol_rate: SymbolRate = 1e6
    """BPSK symbols a second. It sets only air time and goodput."""
    scheme: LdpcLinkSettings = LdpcLinkSettings()

    @property
    def _code(self) -> "LdpcCode":
        if self.scheme.own_code_key:
            return self.scheme.own_code()
        return self.scheme.seeded(2)

    @property
    def _rate(self) -> float:
        if self.scheme.alist is None:
            return self.scheme.information_length / self.scheme.length
        return self._code.k / self._code.n

    def network(self) -> Network:
        from ...channel.awgn import AwgnMedium
        from .base_station import BaseStation
        from .user import User

        code = self._code
        noise_variance = 1 / (2 * self._rate * from_decibels(self.ebn0_db))
        # Long codes need enough frames to keep the decoder's lanes full until near the end of a batch.
        frames = self.trials(max(2**20 // code.n, 256), bytes_per_trial=16 * code.n)
        return uplink(
            Traffic(flows=1, trials=frames, bits=code.k),
            User(code),
            BaseStation(code, noise_variance, self.scheme),
            AwgnMedium(noise_variance),
            air_seconds=frames * code.n / self.symbol_rate,
            bandwidth_hz=self.symbol_rate / 2,
        )

    def user_limit(self) -> Limit:
        return Limit(1, "a point-to-point link")

    def warnings(self) -> Sequence[str]:
        settings = self.scheme
        found = []
        if settings.alist:
            keys = ["scheme.length", "scheme.information_length", "scheme.code_seed"]
            found += without_effect(self, keys, "when scheme.alist gives the code")
        if settings.algorithm == "sum-product":
            found += without_effect(self, ["scheme.min_sum_scale"], "on sum-product")
        if settings.algorithm == "min-sum-int16" and (sixteenths := 16 * settings.min_sum_scale) % 1:
            found.append(
                f"scheme.min_sum_scale is {settings.min_sum_scale:g}, which min-sum-int16 rounds to "
                f"{round(sixteenths) / 16:g}"
            )
        return found

    def snr(self) -> Mapping[str, float]:
        return {"ebn0_db": self.ebn0_db, "esn0_db": self.ebn0_db + 10 * math.log10(self._rate)}

    def theory(self) -> Mapping[str, float]:
        if self.channel.gain_error_db:
            return {}
        return {"uncoded BPSK": uncoded_bpsk(self.ebn0_db)}

    def figures(self, counts: Counts) -> Mapping[str, float]:
        frames = counts.blocks.units
        counters = counts.counters
        return {
            "code_rate": self._rate,
            "mean_iterations": counters["iterations"] / frames,
            "undetected_block_errors": counts.blocks.errors - counters["unconverged_wrong"],
        }
