"""Private: shared memory, worker processes, and the master that runs SPD, ASPD1 and ASPD2 on them."""
