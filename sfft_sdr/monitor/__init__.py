"""What a long watch hands over: alerts, a summary and a report. All are views of the tracks."""
