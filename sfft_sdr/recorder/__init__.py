"""Writes what a source yields to files: whole frames as SigMF, or only the sample sets."""
