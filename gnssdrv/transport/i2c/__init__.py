"""A module on an I2C bus."""
