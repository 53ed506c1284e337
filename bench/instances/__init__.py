"""The benchmarks' inputs. They use only pdflow's public names and no peer, so `against` can give them to any revision.

The order of the random draws fixes each instance, and so what the published figures mean: keep it.
"""
