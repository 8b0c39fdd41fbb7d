"""The simulated Teseo VI."""
