"""The window. Importing this package loads no Qt, and nor does `display`."""
