"""What all simulated modules share."""
