"""Ephemeris and almanac."""
