"""Reading the config, and recording what made each file."""
