"""A coded modulation joined to the air: its waveform, its symbols, and its LLRs among other senders."""

from dataclasses import dataclass, replace

import numpy as np

from ..channel.waveforms import Symbols, unpair
from ..coding.coded_modulation import CodedModulation, Messages
from ..numerics.arrays import Array
from .reception import Reception

#: Interference is never taken to be known better than this, so that float32 can still invert it.
_LEAST_NOISE_SHARE = 1e-6
_NOBODY = slice(0, 0)


@dataclass(frozen=True, eq=False)
class Modem:
    """Sends each block as one codeword of ``link``, in real symbols: a QAM point is its I and then its Q.

    A point has a mean energy of 1.

    >>> from cochannel.coding.constellations import Constellation
    >>> modem = Modem(CodedModulation(Constellation("qpsk"), k=4))
    >>> modem.length, modem.bit_energy, np.sign(modem.symbols(np.array([0, 1, 1, 1]))).tolist()
    (4, 0.5, [1.0, -1.0, -1.0, -1.0])
    """

    link: CodedModulation

    @property
    def length(self) -> int:
        """The real symbols of a block."""
        return self.link.symbols * self.link.constellation.dimensions

    @property
    def bit_energy(self) -> float:
        """Eb: the energy of a block over its message bits."""
        return self.link.symbols / self.link.k

    def waveform(self, symbol_rate: float) -> Symbols:
        """For a trial of one block, at ``symbol_rate`` real symbols a second."""
        return Symbols(self.length, symbol_rate, self.link.symbols, bits=self.link.k)

    def symbols(self, messages: Array) -> Array:
        """Bits (..., k) become real symbols (..., length)."""
        return self._mapped(self.link.encode(messages))

    def llrs(self, reception: Reception, sender: int = 0, others: slice = _NOBODY) -> Array:
        """float32 LLRs (trials, code bits) of ``sender``, with the senders ``others`` as Gaussian noise.

        Antennas are combined for the least mean squared error. With no others, the LLRs are exact.
        """
        constellation = self.link.constellation
        gains = reception.gains[sender]
        # Two BPSK symbols share a sample, and so give it twice a point's energy.
        interferers = reception.gains[others] * np.float32((2 / constellation.dimensions) ** 0.5)
        weights = _combiner(gains, interferers, reception.noise).conj()
        matched = (weights * reception.samples).sum(axis=1)
        snr = (weights * gains).real.sum(axis=1)
        if constellation.dimensions == 1:
            return 4 * unpair(matched, self.length)
        return constellation.matched_llrs(matched, snr)

    def decode(self, reception: Reception, sender: int = 0, others: slice = _NOBODY) -> Messages:
        """The ``Messages`` of one ``sender``, decided from ``llrs``. Their ``bits`` are (trials, k)."""
        return self.link.decode(self.llrs(reception, sender, others))

    def decode_and_cancel(
        self, reception: Reception, sender: int, others: slice = _NOBODY
    ) -> tuple[Messages, Reception]:
        """As ``decode``, and also the reception without that sender's signal as it was decided."""
        llrs = self.llrs(reception, sender, others)
        messages = self.link.decode(llrs)
        # A message that is not quite right encodes to quite another codeword.
        labels = np.where(messages.converged[:, None], self.link.encode(messages.bits), llrs < 0)
        return messages, reception.without(sender, self._mapped(labels.astype(np.uint8, copy=False)))

    def decode_successively(self, reception: Reception) -> Array:
        """All the bits, uint8 (senders, trials, k), cancelling in each trial from the strongest down."""
        gains = reception.gains
        powers = (np.real(gains) ** 2 + np.imag(gains) ** 2).sum(axis=(2, 3))
        order = np.argsort(-powers, axis=0, kind="stable")  # (ranks, trials): the sender of each rank
        trials = np.arange(order.shape[1])
        ranked = replace(reception, gains=gains[order, trials])
        bits = np.empty((*order.shape, self.link.k), np.uint8)
        for rank, senders in enumerate(order):
            messages, ranked = self.decode_and_cancel(ranked, rank, others=slice(rank + 1, None))
            bits[senders, trials] = messages.bits
        return bits

    def _mapped(self, labels: Array) -> Array:
        if self.link.constellation.dimensions == 1:
            return 1 - 2 * labels.view(np.int8)  # int8 keeps frames small
        return self.link.constellation.modulate(labels).view(np.float32)


def _combiner(gains: Array, interferers: Array, noise: Array) -> Array:
    """R⁻¹ ``gains``, (trials, antennas, 1 or n), where R is the covariance of noise and interference."""
    antennas = gains.shape[1]
    powers = (np.real(interferers) ** 2 + np.imag(interferers) ** 2).sum(axis=0)
    floor = noise[:, None, None]
    if antennas == 1 or not len(interferers):
        return gains / (floor + powers)
    floor = np.maximum(floor, _LEAST_NOISE_SHARE * powers.sum(axis=1, keepdims=True))
    covariance = np.einsum("stan,stbn->tnab", interferers, interferers.conj())
    covariance += floor[:, 0, :, None, None] * np.eye(antennas, dtype=np.float32)
    return np.linalg.solve(covariance, gains.transpose(0, 2, 1)[..., None])[..., 0].transpose(0, 2, 1)
