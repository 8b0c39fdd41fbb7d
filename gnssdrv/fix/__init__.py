"""Sentences to one `Fix` an epoch."""
