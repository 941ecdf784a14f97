"""One reader for each kind of capture file. All give blocks of edges."""
