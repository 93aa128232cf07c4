"""The papers' claims, with their theorems, tables and printed values. Each package has a ``PAPER``."""
