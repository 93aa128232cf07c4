"""A newcomer sends a preamble at an unknown delay, and the base station acquires its phase."""

from .scheme import JoiningUser

SCHEMES = (JoiningUser,)

__all__ = ["JoiningUser"]
