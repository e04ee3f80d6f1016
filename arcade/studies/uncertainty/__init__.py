"""How sure a measure is, given how well the parameters are known."""
