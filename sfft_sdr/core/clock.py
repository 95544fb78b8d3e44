"""The clock by which sensing and the full FFT are timed."""

import sys
import time

# Windows counts a thread's time in steps of 16 ms, which is longer than most frames take.
processor_time = time.perf_counter if sys.platform == "win32" else time.thread_time
"""This thread's processor time in seconds."""
