"""What a search varies, as integer positions along which the error rate rises."""

from collections.abc import Mapping
from typing import Any

from ...channel.world import Tracks
from ...nodes.air_settings import AirKeys
from ...nodes.scheme import MAX_USERS
from ..errors import InputError
from ..results.search_result import Goal
from ..scenario import Scenario, build, study_base
from ..scenario.effects import is_idle

SNR_RANGE_DB = (-50, 100)
#: Where a search for an SNR starts if the scenario gives none.
_DEFAULT_SNR_DB = 10
#: The search takes more to be better, which is not so of every key in decibels.
_SNR_ENDINGS = ("snr_db", "ebn0_db", "world.tx_power_dbm")
#: How far past a refused value to look for an allowed one, before taking it for the scheme's limit.
_SHORTEST_LOOK = 8
_LONGEST_LOOK = 1024


def sought_key(scenario: Scenario, goal: Goal) -> str:
    """The goal's key, or the scheme's SNR key, or ``ebn0_db`` if the scenario states its SNR as that.

    In a world it is the transmit power.
    """
    if goal.key:
        return goal.key
    if isinstance(scenario.scheme, AirKeys) and scenario.scheme.world.exists:
        return "world.tx_power_dbm"
    key = scenario.scheme.snr_key
    if not key:
        raise InputError(f"{scenario.name} has no SNR to search over")
    settings = scenario.settings
    return "ebn0_db" if settings.get(key) is None and settings.get("ebn0_db") is not None else key


def first_scenario(base: Scenario, settings: Mapping[str, Any], goal: Goal) -> Scenario:
    """``base`` with ``settings``, at the value from which a search for ``goal`` would start on its own."""
    # The scenario's own number of users is only a starting point, and a curve may not hold that many.
    scenario = study_base(base, dict(settings), {"users": 1} if goal.key == "users" else {})
    key = sought_key(scenario, goal)
    if scenario.events:
        raise InputError(f"a search needs steady settings, but {base.name} has events; add --set events=")
    if scenario.settings.get("world.positions"):
        _check_world(scenario, key)
    if key in settings:
        raise InputError(f"--over and --tune cannot vary {key}: that is what the search finds")
    if key == "users":
        return scenario
    if key != scenario.scheme.snr_key and not key.endswith(_SNR_ENDINGS):
        raise InputError(
            f"--find must be users, snr or a key that ends in {' or '.join(_SNR_ENDINGS)}, "
            f"but it is {key}; use sweep for any other"
        )
    given = scenario[key]
    start = given if isinstance(given, int | float) else _DEFAULT_SNR_DB
    scenario = scenario.with_settings({key: min(max(start, SNR_RANGE_DB[0]), SNR_RANGE_DB[1])})
    if is_idle(scenario, key):
        reasons = [text for text in scenario.scheme.warnings() if text.startswith(f"{key} ")]
        why = f" ({reasons[0]})" if reasons else ""
        raise InputError(
            f"the SNR has no effect in this mode of {scenario.name}, so there is no {key} to find{why}"
        )
    return scenario


def _check_world(scenario: Scenario, key: str) -> None:
    """A positions file may fix what a search must vary, or vary what it needs steady."""
    world = build(scenario).network.world
    assert world is not None
    if world.last_move_seconds:
        raise InputError(
            f"a search needs steady settings, but in {scenario.name} nodes move until "
            f"{world.last_move_seconds:g} s; use sweep, or give world.positions one row for each node"
        )
    users = [crowd for crowd in world.crowds.values() if crowd.role == "user"]
    if key == "users" and any(isinstance(crowd.places, Tracks) for crowd in users):
        raise InputError(
            f"world.positions fixes the users of {scenario.name}, so their number cannot be sought: add "
            "--find snr, or leave the users out of the file and set world.radius_m"
        )


class Scale:
    """The positions of one curve, and which of them its scheme allows.

    A number of users is its own position. An SNR's positions are steps of half the precision, downwards.
    ``scenario`` comes from ``first_scenario``, and so is at an allowed value.
    """

    def __init__(self, scenario: Scenario, goal: Goal) -> None:
        self.key = sought_key(scenario, goal)
        self._scenario = scenario
        self._precision = goal.precision
        self._refusals: dict[int, str] = {}
        self.own_start = self.position(scenario[self.key])
        self.lowest = 1 if self.key == "users" else self.position(SNR_RANGE_DB[1])
        self.highest = MAX_USERS if self.key == "users" else self.position(SNR_RANGE_DB[0])

    def position(self, value: float) -> int:
        """The position nearest to a number of users or an SNR."""
        return int(value) if self.key == "users" else round(-value * (2 / self._precision))

    def value(self, position: float) -> float:
        """The number of users, or the SNR in dB, at a position."""
        # Adding 0.0 turns -0.0 into 0.0.
        return position if self.key == "users" else round(-position * self._precision / 2, 6) + 0.0

    def span(self, position: float) -> int:
        """How far apart two positions near this one may be, for an answer between them to be precise."""
        return int(2 * self._precision * max(position, 0)) + 1 if self.key == "users" else 4

    def stride(self, position: int, direction: int, start: int) -> int:
        """The next position out: by half as many users again, or by 1 dB and then by ever more."""
        if self.key == "users":
            return (3 * position + 1) // 2 if direction > 0 else int(position / 1.5)
        return position + direction * max(4, round(2 / self._precision), (position - start) * direction)

    def scenario_at(self, position: int) -> Scenario:
        """The curve's scenario at a position."""
        return self._scenario.with_settings({self.key: self.value(position)})

    def refusal(self, position: int) -> str:
        """Why the scheme refuses a position, or an empty string if it allows it."""
        if position not in self._refusals:
            try:
                build(self.scenario_at(position))
                self._refusals[position] = ""
            except InputError as error:
                self._refusals[position] = str(error)
        return self._refusals[position]

    def next_allowed(self, position: int) -> int | None:
        """The first allowed position from this one on, or None if it seems to be past the scheme's limit."""
        limit = self._scenario.scheme.user_limit() if self.key == "users" else None
        look = _SHORTEST_LOOK
        if self.key == "users" and not (limit and position > limit.users):
            look = min(max(position + 1, _SHORTEST_LOOK), _LONGEST_LOOK)
        last = min(max(position + look - 1, self.own_start), self.highest)
        return next((ahead for ahead in range(position, last + 1) if not self.refusal(ahead)), None)

    def last_allowed(self, beyond: int) -> int:
        """The scheme's limit, given a position for which ``next_allowed`` is None."""
        allowed = self.own_start
        while beyond - allowed > 1:
            middle = (allowed + beyond) // 2
            found = self.next_allowed(middle)
            if found is None or found >= beyond:
                beyond = middle
            else:
                allowed = found
        return allowed

    def allowed_up_to(self, position: int, floor: int) -> int:
        """The last allowed position that is not past this one, or else ``floor``."""
        return next((back for back in range(position, floor, -1) if not self.refusal(back)), floor)
