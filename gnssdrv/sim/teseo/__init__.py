"""What the simulated Teseo III and Teseo VI modules share."""
