"""What all radios share: a device is read by one thread, and reopened when it is lost."""
