"""`pdflow speedup`: the parallel methods against the serial one, measured or simulated."""
