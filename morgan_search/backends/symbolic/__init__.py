"""The constraints with symbols, and the Gröbner and z3 back ends that decide them."""
