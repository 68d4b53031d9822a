"""The only stage that goes back: it corrects a design until the target is met."""
