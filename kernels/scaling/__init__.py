"""The steps of cost scaling."""
