"""From a spec to a simulated design. This holds the loop, the only stage that goes back."""
