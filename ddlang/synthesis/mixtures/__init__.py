"""How long to stay in each toggling frame, so that the average Hamiltonian is the one asked for."""
