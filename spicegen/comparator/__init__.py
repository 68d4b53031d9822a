"""From a sweep to measurements, and from measurements to a verdict."""
