"""Many recordings, or long ones: read in chunks by any number of workers, and listed as events."""
