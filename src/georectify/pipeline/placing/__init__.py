"""Where each source lies. `choice` picks the model that turns its files into a `Placed`."""
