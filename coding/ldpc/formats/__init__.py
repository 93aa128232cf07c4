"""The forms in which people keep parity-check matrices. Each module reads one; ``files`` tells them apart."""
