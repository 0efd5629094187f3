"""Scripts that make the recorded runs. Nothing imports them. `make record` runs them all."""
