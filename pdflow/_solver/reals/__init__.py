"""Real-valued data, solved as a series of problems in whole numbers."""
