"""`keep`: the commands that were given, as a script."""
