"""Where a batch's steps run: the placements, and the one that needs no Ray."""
