"""Two coded users share the same symbols, under fading: cochannel run two_user_noma.py"""

from dataclasses import dataclass

from cochannel.nodes import kit


@dataclass(frozen=True)
class Node:
    modem: kit.Modem
    front_end: kit.FrontEnd

    def transmit(self, turn: kit.Turn, slot: int, payload: kit.Array) -> kit.Signals:
        return {"symbols": self.modem.symbols(payload)}

    def decode(self, turn: kit.Turn) -> kit.Decoded:
        reception = self.front_end.receive(turn)
        return kit.Decoded(self.modem.decode_successively(reception))


class TwoUserNoma(kit.SymbolScheme):
    name = "two-user-noma"
    snr_key = "ebn0_db"
    users: kit.Whole = 2
    ebn0_db: kit.Decibels = 20.0
    channel: kit.AirChannel = kit.AirChannel(fading="rayleigh", user_gain_db=(0, -6))

    def network(self) -> kit.Network:
        keys = kit.CodedModulationSettings(modulation="qpsk", length=400, information_length=200)
        modem = kit.Modem(keys.coded_modulation())
        noise_density = modem.bit_energy / kit.from_decibels(self.ebn0_db)
        radio = self.radio(modem.waveform(self.symbol_rate), noise_density)
        node = Node(modem, radio.front_end)
        return radio.uplink(kit.Traffic(self.users, radio.trials(500), modem.link.k), node, node)
