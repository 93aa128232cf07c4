"""The nodes that ``[[interferers]]`` adds to any scheme: jammers, recordings, and other schemes' senders."""
