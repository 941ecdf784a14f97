"""Following a recording or a live capture through time, for the panes."""
