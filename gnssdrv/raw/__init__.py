"""Raw measurements as observations, and as RINEX."""
