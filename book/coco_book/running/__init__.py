"""What a build or an experiment is asked to do, the data that it runs on, and its cache."""
