"""From a designer's ladder to one that can be built: matching, strays and stock values."""
