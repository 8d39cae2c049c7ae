"""From a config file to the list of comparisons that it asks for."""
