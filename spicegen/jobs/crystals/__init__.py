"""Motional parameters from measurements, and batches of measured crystals."""
