"""From frames of any source to spectra and emitters."""
