"""Many points: sweeps, searches and the papers' claims."""
