"""The window.

Importing this package loads no Qt, and nor do `display`, `feed`, `notices`, `pacing`, `peaks` and
`wording`. The terminal views share `pacing` and `wording`.
"""
