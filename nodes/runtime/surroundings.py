"""A scheme's network in the world, and among the interferers, that its scenario gives it."""

from ...channel.baseband import BasebandMedium
from ..air_settings import AirKeys
from ..network import Network
from .interfering import interfered, longest_batch_seconds
from .placing import placed


def surrounded_network(keys: AirKeys) -> Network:
    """The scheme builds its own network, and knows nothing of what is added here."""
    network = keys.network()
    if not all(isinstance(slot.medium, BasebandMedium) for slot in network.slots):
        keys.refuse(keys.surrounding_keys()[0], "this scheme has a medium that is not its radio's")
    longest = longest_batch_seconds(keys)
    if keys.batch_trials is None and network.air_seconds > longest:
        trials = max(int(network.traffic.trials * longest / network.air_seconds), 1)
        network = keys.model_copy(update={"batch_trials": trials}).network()
    if keys.world.exists:
        network = placed(keys, network)
    return interfered(keys, network) if keys.interferers else network
