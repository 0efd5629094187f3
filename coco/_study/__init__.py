"""Rolling out-of-sample evaluation, and the simulation study."""
