"""Pictures of networks and plans. matplotlib is imported only when one is drawn."""
