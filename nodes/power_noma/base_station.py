"""The base station of power-domain NOMA: successive interference cancellation."""

from dataclasses import dataclass, replace

from ..kit import Array, Decoded, FrontEnd, Modem, Turn


@dataclass(frozen=True, eq=False)
class BaseStation:
    """In each trial it decodes the user that arrives strongest, subtracts it, and goes on."""

    modem: Modem
    amplitudes: Array
    signs: Array | None  #: int8 (users, complex samples): each user's scrambling
    front_end: FrontEnd

    def decode(self, turn: Turn) -> Decoded:
        reception = self.front_end.receive(turn)
        gains = reception.gains * self.amplitudes[:, None, None, None]
        if self.signs is not None:
            gains = gains * self.signs[:, None, None, :]
        return Decoded(self.modem.decode_successively(replace(reception, gains=gains)))
