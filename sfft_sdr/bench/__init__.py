"""Benchmarks: every speed is a ratio of times taken side by side in one run."""
