"""Irregular repetition slotted ALOHA (IRSA), after Liva, with CRDSA and slotted ALOHA as its cases."""

from .scheme import Irsa

SCHEMES = (Irsa,)
