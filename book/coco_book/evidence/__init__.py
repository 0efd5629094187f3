"""The recorded runs, and the verdicts that they can carry."""
