"""From detections to transmitters. Emitters, events and tables are views of their tracks."""
