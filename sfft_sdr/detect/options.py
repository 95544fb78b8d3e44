"""The choices that decide what is listed. Every threshold of detection follows from these."""

import math

FALSE_ALARMS = 1e-10
"""The chance that noise passes one test. A minute at 2.4 MS/s makes some ten million tests."""
EVIDENCE = -math.log(FALSE_ALARMS)
"""The log-likelihood ratio at which a signal is taken to be there."""
EDGE_EVIDENCE = EVIDENCE / 2
"""That at which a level is taken to change. A false edge alone lists nothing."""

NOISE_WALL = 1.3
"""A real receiver's noise floor is not known more closely than this ratio, however long we look."""
CONTRAST = 4.0
"""Two powers or widths that differ by this ratio are not those of the same thing."""
VALLEY = 3.0
"""Two peaks are two signals if the valley between them is lower than both by this ratio."""
DYNAMIC_RANGE = 100.0
"""What is weaker than a signal by this ratio may be its click, its skirt or its mirror image."""
OUTSIDE_BANDWIDTH = 0.005
"""The share of a signal's power that lies beyond each edge of its occupied bandwidth."""
WIDEST_SIGNAL = 1 / 2
"""The share of the band from which a hump may be the receiver's own passband."""
HIGHEST_TONE_HZ = 7.5e3
"""Sidebands lie no further from their carrier than this, or than its own width."""

MEMORY_FRAMES = 128
"""How far back detection looks."""
SURVEY_SECONDS = 1.0
"""The whole memory is searched so often, or before it runs over. In between, only its new part."""
SETTLING_SECONDS = 2.0
"""An event is final so long after its time, within what the memory allows."""
LONGEST_PACKET_FRAMES = 8
"""What stays for longer is a steady signal."""
DROPOUT_FRAMES = 2
"""Keying, fading or a passing burst may hide a steady signal from so many frames in a row."""
PAUSE_SECONDS, PAUSE_FRAMES = 0.01, 0.5
"""A transmission is over after a pause of both, so a train of time slots is one."""
