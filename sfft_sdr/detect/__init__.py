"""From the measurements of the last frames to detections, each with a band, a time and a power.

Frequencies are in cycles a sample from the centre, times count the samples observed, and powers
are linear.
"""
