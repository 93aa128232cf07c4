"""A package, so that the cluster is stopped after its last test."""
