"""Pauli decoupling groups: the paper's route, the search below it, the lower bounds and the lightest basis."""
