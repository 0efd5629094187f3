"""Peers, literal formulas and made-up populations, one in a file."""
