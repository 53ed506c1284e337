"""The steps of the primal-dual method, each as Bertsekas and Castañón name it."""
