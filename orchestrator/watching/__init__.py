"""The live page: what it is told about a run, and its files."""
