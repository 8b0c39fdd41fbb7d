"""The settings of the Teseo VI."""
