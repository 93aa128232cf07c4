"""Power-domain non-orthogonal multiple access (NOMA), with successive cancellation.

Powers
------

The default step is 6.02 dB for each uncoded bit in a real symbol, and 4.77 dB with the default code. With
``channel.user_gain_db`` in its place, ``ebn0_db`` is that of a user at 0 dB. The powers may span 90 dB. For
two uncoded users, results give the closed form under ``theory``.

Coded users each scramble their samples with signs of their own, from ``scheme.code_seed``, so that the code
works against the other users as it does against noise.
"""

from .scheme import PowerNoma

SCHEMES = (PowerNoma,)
