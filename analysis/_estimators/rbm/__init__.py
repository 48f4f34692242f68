"""`rbm`: restricted Boltzmann machines for a state of light."""
