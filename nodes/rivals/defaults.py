"""The parameters that a rival takes unless it is told otherwise. docs/rivals.md says how they were chosen.

Throughout, ``users`` send ``bits`` bits each in ``length`` real symbols.
"""

from math import ceil

#: Messages up to this long are decoded by trying every codeword.
LONGEST_SHORT_MESSAGE = 12
#: Solving for more chips than this would take most of the receiver's time.
_MOST_CHIPS = 512
#: Tabulated codes of greatest free distance, by memory and then from rate 1/2 down.
_CODES = {
    2: [(0o7, 0o5)],
    4: [(0o23, 0o35), (0o25, 0o33, 0o37), (0o25, 0o27, 0o33, 0o37), (0o25, 0o27, 0o33, 0o35, 0o37)],
    6: [(0o133, 0o171), (0o133, 0o145, 0o175), (0o117, 0o127, 0o155, 0o171)],
    8: [(0o561, 0o753), (0o557, 0o663, 0o711), (0o463, 0o535, 0o733, 0o745)],
}


def generators(bits: int, outputs: int, memory: int = 8) -> tuple[int, ...]:
    """The strongest code of rate 1/``outputs`` or more and at most this memory, for a tail-biting frame."""
    # A short circle cuts a long register's distance: at 10 bits and rate 1/2, no larger code beats 4 states.
    if bits < 4:  # (7, 5) would do worse than no code, so take two states, or only repeat
        return (0o3, 0o2) if bits == 3 else (0o2, 0o2)
    if bits < 16 and outputs <= 2:
        memory = 2
    fitting = [size for size in _CODES if size <= memory and (size <= 4 or 6 * size <= bits)]
    family = _CODES[max(fitting)]
    most_outputs = max(outputs, 2)
    return [code for code in family if len(code) <= most_outputs][-1]


def idma_generators(length: int, bits: int, users: int) -> tuple[int, ...]:
    """A strong code gives no help below its threshold, so the heavier the load, the shorter the register."""
    load = (users - 1) * bits / length
    heaviest_loads = {8: 0.65, 6: 0.8, 4: 1.1 if bits < 16 else 0.9}
    memory = next((memory for memory, most in heaviest_loads.items() if load <= most), 2)
    # The first iterations cancel only what is repeated, so the code must not fill the frame.
    room = length if users == 1 else 3 * length // 4
    return generators(bits, room // bits, memory)


def crc_bits(length: int, bits: int) -> int:
    """A CRC adds distance, but takes parity from the polar code, and with it the list's chance to keep up."""
    if length - bits < 10 or bits < 4:
        return 0
    return 11 if bits <= LONGEST_SHORT_MESSAGE and length >= 3 * bits + 11 else 6


def spreading(length: int, bits: int, users: int) -> int:
    """Chips trade the code's gain for the detector's. Take the fewest with which cancellation gets going."""
    if bits <= LONGEST_SHORT_MESSAGE:
        # Exact posteriors start the cancellation unaided, unless the load is heavy.
        load = users * bits / length
        chips = ceil(users * load / 3) if load > 0.9 else length // (40 * bits)
    else:
        chips = max(length // (10 * bits), ceil(3 * users / 5), min(users, 3))
    return max(1, min(chips, 3 * length // (4 * bits), _MOST_CHIPS))
