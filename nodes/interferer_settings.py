"""The ``[[interferers]]`` tables. docs/interferers.md explains them."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PrivateAttr,
    SerializationInfo,
    ValidationInfo,
    field_serializer,
)

from .recording import read_recording, recording_file
from .scheme import Scheme
from .settings import Decibels, Real, Settings

MAX_INTERFERERS = 32
MAX_INR_DB = 120
DEFAULT_PERIOD_US = 1000.0
DEFAULT_DUTY_CYCLE = 0.1
#: The entry of a validation context that loads a scenario: (name or path, settings) -> OtherScenario.
LOADER = "load_interferer"

_SIGNALS = ("kind", "scenario", "recording")
#: The keys that only some signals have.
_OWN_KEYS = {
    "bandwidth_hz": ("noise", "pulse", "sweep"),
    "period_us": ("pulse", "sweep"),
    "duty_cycle": ("pulse",),
    "sample_rate_hz": ("recording",),
    "settings": ("scenario",),
}
_Hertz = Annotated[Real, Field(ge=1e-6, le=1e15)]


@dataclass(frozen=True)
class OtherScenario:
    """An interfering scenario, once it is loaded."""

    scheme: Scheme  #: on the baseband medium, and with only its own transmitters
    digest: str  #: of its keys and files, before ``settings``
    left_out: tuple[str, ...]  #: the tables of it that play no part


class InterfererSettings(Settings):
    """One interferer: a ``kind`` of jammer, another ``scenario``'s transmitters, or a ``recording``."""

    kind: Literal["noise", "tone", "pulse", "sweep"] | None = None
    """A jammer: noise, a tone, pulses of noise, or a tone that sweeps."""
    scenario: str | None = None
    """A built-in scenario or a TOML file, whose transmitters interfere."""
    recording: Annotated[Path, AfterValidator(recording_file)] | None = None
    """A SigMF recording, which is played in a loop."""
    inr_db: Annotated[Decibels, Field(le=MAX_INR_DB)] | None = None
    """Its whole received power, over the noise power in the victim's band. -inf turns it off. Without it,
    a world gives the power, or else a scenario arrives at its own SNR."""
    tx_power_dbm: Annotated[Real, Field(ge=-200, le=100)] | None = None
    """In a world, and in place of inr_db: its whole mean power. By default world.tx_power_dbm."""
    offset_hz: Annotated[Real, Field(ge=-1e15, le=1e15)] = 0.0
    """How far its centre lies above the victim's."""
    bandwidth_hz: _Hertz | None = None
    """Of noise, pulses or a sweep. By default the victim's."""
    period_us: Annotated[Real, Field(ge=1e-6, le=1e9)] | None = None
    """From one pulse or sweep to the next. By default 1000."""
    duty_cycle: Annotated[Real, Field(ge=1e-6, le=1)] | None = None
    """The share of a period that a pulse lasts. By default 0.1."""
    sample_rate_hz: _Hertz | None = None
    """The rate at which a recording is played. By default the one in its metadata."""
    settings: dict[str, Any] | None = None
    """Keys to set in the scenario, such as {users = 20}."""

    _other: OtherScenario | None = PrivateAttr(default=None)

    @field_serializer("recording")
    def _recording_as_text(self, path: Path | None, info: SerializationInfo) -> str | None:
        if path is not None and (info.context or {}).get("identity"):
            return f"sha256:{read_recording(path).digest}"
        return None if path is None else str(path)

    @field_serializer("scenario")
    def _scenario_as_text(self, name: str | None, info: SerializationInfo) -> str | None:
        if self._other is not None and (info.context or {}).get("identity"):
            return f"sha256:{self._other.digest}"
        return name

    @property
    def signal(self) -> str:
        """The jammer's kind, "scenario" or "recording"."""
        return self.kind or ("recording" if self.scenario is None else "scenario")

    @property
    def other(self) -> OtherScenario | None:
        """What ``scenario`` names. Only ``Scenario.load`` looks it up."""
        return self._other

    def warnings(self, key: str) -> list[str]:
        """What was set in vain. ``key`` is this table's, such as "interferers.0"."""
        found = [
            f"{key}.{name} is {getattr(self, name)}, but has no effect on a {self.signal} interferer"
            for name, signals in _OWN_KEYS.items()
            if getattr(self, name) is not None and self.signal not in signals
        ]
        if self._other and self._other.left_out:
            tables = " and ".join(self._other.left_out)
            found.append(f"{key}.scenario lends only its transmitters: its own {tables} will play no part")
        return found

    def _prepare(self, key: str, context: Mapping[str, Any]) -> None:
        """Check the rules between its keys, and read what it names."""
        given = [name for name in _SIGNALS if getattr(self, name) is not None]
        if len(given) != 1:
            has = " and ".join(given) or "none"
            raise ValueError(f"{key} needs one of kind, scenario and recording, but it has {has}")
        if self.inr_db is not None and self.tx_power_dbm is not None:
            raise ValueError(f"{key} has inr_db and tx_power_dbm, but only one can give its power")
        try:
            if self.scenario is not None and LOADER in context:
                self._other = context[LOADER](self.scenario, self.settings or {})
            if self.recording and not (read_recording(self.recording).sample_rate or self.sample_rate_hz):
                raise ValueError(f"{self.recording} has no core:sample_rate: give {key}.sample_rate_hz")
        except ValueError as error:
            raise ValueError(f"{key}.{given[0]}: {error}") from None


def interferer_name(number: int) -> str:
    """What networks and worlds call the interferer ``interferers.<number>``."""
    return f"interferer_{number}"


def _listed(value: Any) -> Any:
    """Dotted keys make a table of the tables 0, 1 and so on."""
    if isinstance(value, Mapping):
        numbers = [str(number) for number in range(len(value))]
        tables = {str(key): table for key, table in value.items()}
        if stray := [key for key in tables if key not in numbers]:
            rule = "numbered from 0 without a gap" if stray[0].isdecimal() else "a list, each [[interferers]]"
            raise ValueError(
                f"interferers.{stray[0]} is set, but the interferers are {rule}: their keys are like "
                "interferers.0.inr_db"
            )
        value = [tables[number] for number in numbers]
    if not isinstance(value, list | tuple):
        raise ValueError("must be a list of tables, each written [[interferers]]")
    if len(value) > MAX_INTERFERERS:
        raise ValueError(f"interferers may have at most {MAX_INTERFERERS} tables, but it has {len(value)}")
    return value


def _prepared(tables: tuple[InterfererSettings, ...], info: ValidationInfo) -> tuple[InterfererSettings, ...]:
    for number, table in enumerate(tables):
        table._prepare(f"interferers.{number}", info.context or {})
    return tables


Interferers = Annotated[tuple[InterfererSettings, ...], BeforeValidator(_listed), AfterValidator(_prepared)]
