"""Small helpers that every tier may use."""
