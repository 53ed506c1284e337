"""What a stress test or a simulation adds to the workers' loops."""
