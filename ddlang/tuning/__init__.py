"""`minimize infidelity`: the search for the best sequence under the user's noise, on top of the budget."""
