"""Ray: joining or starting it, its hosts and actors, and recovery from their faults."""
