"""What is happening now: the progress display and the Prometheus metrics."""
