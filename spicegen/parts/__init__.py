"""From an ideal ladder to one that can be built: matching, strays, stock values and the user's own crystals."""
