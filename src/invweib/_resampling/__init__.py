"""Draw replicates of a sample, and run a task on each."""
