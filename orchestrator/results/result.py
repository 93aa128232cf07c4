"""The result of one point. ``run --json`` prints one as an object, and ``sweep --json`` a list of them.

- ``scenario``, ``seed``, ``users``, ``settings``: what ran. ``settings`` has every key.
- ``point``, ``tuned``: the keys that a study varied, and those that tuning chose.
- ``resolved``: what the keys that are not set came to, such as a code chosen by the load.
- ``bits``, ``bit_errors``, ``ber``, ``ber_interval``: the interval is 95 %. With no errors, quote its upper
  end.
- ``blocks``, ``block_errors``, ``bler``, ``bler_interval``: a block is one user's word, codeword, message or
  attempt at one destination. One that its decoder gives up on is wrong, with half its bits (rounded up).
- ``user_ber``: each user's own bit error rate.
- ``trials``, ``failed_trials``, ``batches``: independent trials, those with a wrong bit, and batches of them.
- ``note``: a caution if too few trials have failed to trust the intervals.
- ``stop_reason``: a stop key's name, ``search`` for a point of a search, or ``interrupted``.
- ``air_seconds``, ``goodput``, ``spectral_efficiency``: goodput is the bits in correct blocks for each second
  on the air, over all users that are scored. The efficiency is that for each hertz.
- ``snr``, ``theory``, ``figures``, ``counters``: the scheme's own. They are the SNR under each name that
  applies, closed forms for the bit error rate, derived figures, and raw counters.
- ``placement``, ``actors``, ``run_seconds``: where it ran, on how many Ray actors, and for how long after
  start-up, without the compiling of kernels.
- ``worst_lag_seconds``: in a paced run, the furthest that it fell behind the clock.

JSON has no NaN or infinity: they appear as ``null``, ``"inf"`` and ``"-inf"``.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

from ...nodes.claims import describe_rate
from ...nodes.counts import Counts
from ...numerics.intervals import Ratio
from .markup import html_table

#: The attributes that ``to_dict`` gives under their own names.
_JSON_FIELDS = (
    *("scenario", "seed", "users", "point", "tuned", "placement", "actors"),
    *("bits", "bit_errors", "ber", "ber_interval", "blocks", "block_errors", "bler", "bler_interval"),
    *("user_ber", "note", "stop_reason", "air_seconds", "goodput", "spectral_efficiency", "run_seconds"),
    *("snr", "theory", "figures", "resolved"),
)


@dataclass(frozen=True, eq=False)
class Result:
    """The counts of one scenario, and the rates that follow from them.

    ``run`` returns one, and ``sweep`` one for each point. Intervals are 95 % and two-sided, as (low, high).
    ``print`` gives a summary, a notebook shows a table, and ``to_dict`` gives plain values.

    >>> from cochannel.orchestrator import run
    >>> result = run("fh-mfsk", bits=1, placement="inline")
    >>> result.ber_interval[0] < result.ber < result.ber_interval[1], len(result.user_ber)
    (True, 345)
    """

    scenario: str  #: its name
    settings: Mapping[str, Any]  #: every dotted key; None if it is not set
    point: Mapping[str, Any]  #: the keys that a study varied
    counts: Counts
    stop_reason: str  #: the condition that ended the counting, or "interrupted"
    placement: str
    actors: int  #: the most Ray actors at one time
    run_seconds: float  #: wall time, over all the commands that counted this point
    snr: Mapping[str, float]  #: in dB, under each name that applies, such as ``ebn0_db``
    theory: Mapping[str, float]  #: the scheme's closed forms and bounds for the bit error rate, by label
    figures: Mapping[str, float]  #: the scheme's own, such as a code's size in ``code_n`` and ``code_k``
    resolved: Mapping[str, Any]  #: what the keys that are not set came to
    worst_lag_seconds: float | None = None  #: the furthest that a paced run fell behind the clock
    tuned: Mapping[str, Any] = field(default_factory=dict)  #: the settings that tuning chose

    @property
    def seed(self) -> int:
        """The seed that every random draw followed from."""
        return self.settings["seed"]

    @property
    def users(self) -> int:
        """The scenario's number of users."""
        return self.settings["users"]

    @property
    def bits(self) -> int:
        """The payload bits that were scored, over all users."""
        return self.counts.bits.units

    @property
    def bit_errors(self) -> int:
        """How many of ``bits`` were wrong."""
        return self.counts.bits.errors

    @property
    def ber(self) -> float:
        """The bit error rate over all users. NaN if no bit was counted."""
        return self.counts.bits.rate if self.bits else math.nan

    @property
    def ber_interval(self) -> tuple[float, float]:
        """The interval of ``ber``, from the spread between independent trials."""
        return self.counts.bits.interval()

    @property
    def user_ber(self) -> list[float]:
        """Each user's own bit error rate, in the users' order. NaN for a user who sent nothing."""
        pairs = zip(self.counts.flow_errors.tolist(), self.counts.flow_bits.tolist(), strict=True)
        return [errors / bits if bits else math.nan for errors, bits in pairs]

    @property
    def blocks(self) -> int:
        """The blocks that were scored. A block is one user's word, codeword or packet."""
        return self.counts.blocks.units

    @property
    def block_errors(self) -> int:
        """How many of ``blocks`` had a wrong bit, or were declared failures."""
        return self.counts.blocks.errors

    @property
    def bler(self) -> float:
        """The block error rate over all users. NaN if no block was counted."""
        return self.counts.blocks.rate if self.blocks else math.nan

    @property
    def bler_interval(self) -> tuple[float, float]:
        """The interval of ``bler``."""
        return self.counts.blocks.interval()

    @property
    def note(self) -> str:
        """A caution if too few trials have failed to trust the intervals, else an empty string."""
        return self.counts.bits.caveat() or self.counts.blocks.caveat()

    @property
    def air_seconds(self) -> float:
        """The air time that was emulated."""
        return self.counts.air_seconds

    @property
    def goodput(self) -> float:
        """Bits in correct blocks for each second of air time, over all users."""
        return self.counts.good_bits / self.air_seconds if self.air_seconds else math.nan

    @property
    def spectral_efficiency(self) -> float:
        """Goodput for each hertz, in bit/s/Hz."""
        return self.counts.good_bits / self.counts.hertz_seconds if self.counts.hertz_seconds else math.nan

    def to_dict(self) -> dict[str, Any]:
        """What ``--json`` prints. NaN becomes None, and infinity the string "inf"."""
        fields = {name: getattr(self, name) for name in _JSON_FIELDS}
        if self.worst_lag_seconds is not None:
            fields["worst_lag_seconds"] = self.worst_lag_seconds
        fields["trials"] = self.counts.bits.trials
        fields["failed_trials"] = self.counts.bits.failed_trials
        fields["batches"] = self.counts.batches
        fields["counters"] = self.counts.counters
        fields["settings"] = self.settings
        return json_ready(fields)

    def __str__(self) -> str:
        rows = self._rows()
        width = max(map(len, rows), default=0)
        return "\n".join([self._heading(), *(f"  {name:{width}}  {text}" for name, text in rows.items())])

    def _repr_html_(self) -> str:
        return html_table([], list(self._rows().items()), self._heading())

    def _heading(self) -> str:
        if not self.bits:
            return f"{self.scenario}: no bits were counted (stopped by: {self.stop_reason})"
        users = f"{self.users} {'user' if self.users == 1 else 'users'}"
        if any("users" in event for event in self.settings.get("events", ())):
            users += " at the start"
        return f"{self.scenario}: {users}, seed {self.seed}"

    def _rows(self) -> dict[str, str]:
        if not self.bits:
            return {}
        rows = {
            "bit error rate": f"{rate_text(self.counts.bits)}  {self.bit_errors:,} of {self.bits:,}",
            "block error rate": f"{rate_text(self.counts.blocks)}  {self.block_errors:,} of {self.blocks:,}",
            "intervals": f"95 %, from {self.counts.bits.trials:,} independent trials",
        }
        if self.note:
            rows["note"] = self.note
        rates = known_user_rates(self)
        if len(rates) > 1 and self.bit_errors:
            rows["each user's BER"] = f"{min(rates):.2e} to {max(rates):.2e}"
        rows |= {name: f"{value:.2f}" for name, value in self.snr.items()}
        rows |= {name: f"{value:.2e}" for name, value in self.theory.items()}
        if size := code_size(self):
            rows["code"] = f"(n, k) = {size}"
        rows |= {name: figure_text(value) for name, value in other_figures(self).items()}
        rows["goodput"] = f"{self.goodput:,.0f} bit/s, {self.spectral_efficiency:.3g} bit/s/Hz"
        rows["time"] = f"{self.air_seconds:.3g} s on the air, in {self.run_seconds:.3g} s"
        rows["placement"] = f"{self.placement}, {self.actors} Ray actors"
        rows["stopped by"] = self.stop_reason
        if self.worst_lag_seconds is not None:
            rows["lag"] = f"at most {self.worst_lag_seconds:.3f} s behind the clock"
        if self.settings.get("events"):
            rows["events"] = "settings change during the run, and these rates are over all of it"
        return rows


def ratio_of(counts: Counts, metric: str) -> Ratio:
    """The counts behind the metric "ber" or "bler"."""
    return counts.bits if metric == "ber" else counts.blocks


def rate_text(ratio: Ratio) -> str:
    """A rate with its interval. With no errors, the bound tells only how many trials there were.

    >>> rate_text(Ratio.of(errors=[0] * 1500, units=[3000] * 1500))
    '0 errors in 1,500 trials (< 2.46e-03)'
    """
    if not ratio.units:
        return "-"
    text = describe_rate(ratio.rate, ratio.interval())
    trials = "trial" if ratio.trials == 1 else "trials"
    return text if ratio.errors else f"0 errors in {ratio.trials:,} {trials} ({text})"


def figure_text(value: float) -> str:
    """A whole number in full, and any other to four digits.

    >>> figure_text(64800.0), figure_text(2 / 3)
    ('64800', '0.6667')
    """
    is_whole = isinstance(value, Integral) or (abs(value) < 1e15 and float(value).is_integer())
    return str(int(value)) if is_whole else f"{value:.4g}"


def known_user_rates(result: Result) -> list[float]:
    """The bit error rates of the users who sent anything."""
    return [rate for rate in result.user_ber if not math.isnan(rate)]


def offered_efficiency(result: Result) -> float:
    """The spectral efficiency in bit/s/Hz that the users would have if every block arrived."""
    if result.bler < 1:
        return result.spectral_efficiency / (1 - result.bler)
    return result.bits / result.counts.hertz_seconds if result.counts.hertz_seconds else math.nan


def code_size(result: Result) -> tuple[int, int] | None:
    """The length n and dimension k of the scheme's channel code, if it names one."""
    if {"code_n", "code_k"} <= result.figures.keys():
        return int(result.figures["code_n"]), int(result.figures["code_k"])
    return None


def other_figures(result: Result) -> dict[str, float]:
    """The scheme's figures, without those that ``code_size`` gives."""
    shown = ("code_n", "code_k") if code_size(result) else ()
    return {name: value for name, value in result.figures.items() if name not in shown}


def json_ready(value: Any) -> Any:
    """``value`` in JSON's types. JSON has no NaN or infinity: they become null, "inf" and "-inf".

    >>> json_ready({"interval": (0.5, math.inf), "rate": math.nan})
    {'interval': [0.5, 'inf'], 'rate': None}
    """
    if value is None or type(value) in (str, int, bool):
        return value
    if isinstance(value, Mapping):
        return {key: json_ready(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_ready(item) for item in value]
    if hasattr(value, "item"):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value
