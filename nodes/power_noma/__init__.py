"""Power-domain non-orthogonal multiple access (NOMA), with successive cancellation."""

from .scheme import PowerNoma

SCHEMES = (PowerNoma,)
