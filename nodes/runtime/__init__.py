"""Running a network: batches, their steps, and the scorer. It is the same under every placement."""
