"""From one capture to its lines, its periodogram and the rows of its sample sets, with no state."""
