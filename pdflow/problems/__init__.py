"""The problems that feed the core. In each module or package here, only the names in `__all__` are public."""
