"""Counting one point: the session, its options and its batches in flight."""
