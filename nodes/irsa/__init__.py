"""Irregular repetition slotted ALOHA (IRSA), after Liva, with CRDSA and slotted ALOHA as its cases.

Counting
--------

A block is a packet, and a lost one counts as half wrong. ``scheme.degrees`` may also be a polynomial, such as
``0.5x^2+0.28x^3+0.22x^8``. Results give ``load``, ``throughput`` in packets a slot, ``packet_loss``, and
``load_threshold``: the load that endless frames could carry without capture.
"""

from .scheme import Irsa

SCHEMES = (Irsa,)
