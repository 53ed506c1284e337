"""The tables that commands read, as the arguments of a problem's function."""
