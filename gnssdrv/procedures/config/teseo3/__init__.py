"""The settings of the L26-T, L26-P, L89 and SKG121."""
