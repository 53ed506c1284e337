"""What `--plot` draws with. Matplotlib loads only when a picture is drawn."""
