"""The symbol-synchronous adder channel with white Gaussian noise."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ..numerics.arrays import Array, frozen
from ..numerics.jit import kernel
from .medium import Air, Signals


@dataclass(frozen=True, eq=False)
class AwgnMedium:
    """Each listener hears the sum of the senders' real "symbols", plus noise, as float32 "symbols".

    Senders give shape (nodes, trials, ...) in any real dtype; int8 keeps frames small. A sender may add
    "amplitudes", float32 of shape (nodes, n), which scale its last axis of n symbols.

    ``noise_variance`` is N0/2, one value or one per listener. ``link_gains`` gives, for a pair
    (sending population, listening population), amplitudes of shape (listeners, senders); 0 is no link,
    and a pair that is left out has gain 1.

    >>> from cochannel.numerics.streams import Stream
    >>> sent = {"users": {"symbols": np.array([[[1, -1]], [[1, 1]]], np.int8)}}  # two users, one trial
    >>> random = Stream.from_seed(1)
    >>> air = Air(np.arange(1), "base_stations", sent, random, random, gains=lambda population: None)
    >>> AwgnMedium(noise_variance=0.0).propagate(air)["symbols"]
    array([[[2., 0.]]], dtype=float32)
    """

    noise_variance: float | Array
    link_gains: Mapping[tuple[str, str], Array] = field(default_factory=dict)

    accepts = ("symbols",)

    @property
    def is_gaussian_adder(self) -> bool:
        """Whether every listener hears the plain sum in the same white Gaussian noise."""
        return not self.link_gains and not np.ndim(self.noise_variance)

    def propagate(self, air: Air) -> Signals:
        """The noisy sum for each of the listeners ``air.ids``."""
        shape = next(iter(air.sent.values()))["symbols"].shape[1:]
        trials = shape[0]
        length = shape[-1] if len(shape) > 1 else 1
        total = np.zeros((len(air.ids), *shape), np.float32)
        for population, signals in air.sent.items():
            symbols = signals["symbols"]
            amplitudes = signals.get("amplitudes", np.ones((len(symbols), length), np.float32))
            if symbols.shape[1:] != shape or amplitudes.shape != (len(symbols), length):
                raise ValueError(f"the signals of {population} do not fit a slot of shape {shape}")
            _superimpose(
                total.reshape(len(total), trials, -1, length),
                frozen(symbols.reshape(len(symbols), trials, -1, length)),
                frozen(amplitudes, np.float32),
                frozen(self._gains(air, population, len(symbols), trials)),
            )
        if np.ndim(self.noise_variance):
            deviation = np.sqrt(np.asarray(self.noise_variance, np.float32)[air.ids])
            total += air.noise.normal("noise", shape) * np.expand_dims(deviation, tuple(range(1, total.ndim)))
        else:
            total += air.noise.normal("noise", shape, float(self.noise_variance))
        return {"symbols": total}

    def _gains(self, air: Air, population: str, senders: int, trials: int) -> Array:
        gains = np.ones((len(air.ids), senders, trials), np.float32)
        if (links := self.link_gains.get((population, air.listeners))) is not None:
            gains *= np.asarray(links, np.float32)[air.ids, :, None]
        if (sending := air.gains(population)) is not None:
            gains *= sending
        if (listening := air.gains(air.listeners)) is not None:
            gains *= listening[air.ids, None]
        return gains


@kernel
def _superimpose(total: Array, symbols: Array, amplitudes: Array, gains: Array) -> None:
    for listener in range(len(total)):
        for trial in range(total.shape[1]):
            for sender in range(len(symbols)):
                gain = gains[listener, sender, trial]
                if gain == 0:
                    continue
                scale = amplitudes[sender]
                for row in range(total.shape[2]):
                    into = total[listener, trial, row]
                    sent = symbols[sender, trial, row]
                    for index in range(len(into)):
                        into[index] += gain * scale[index] * np.float32(sent[index])
