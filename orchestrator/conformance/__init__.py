"""Whether a scheme keeps the rules that its counts rest on."""

from .air import air_refusals
from .checks import CHECKS, check_scheme

__all__ = ["CHECKS", "air_refusals", "check_scheme"]
