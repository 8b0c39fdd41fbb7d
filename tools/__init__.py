"""Programs for those who work on gnssdrv. They are not in the wheel."""
