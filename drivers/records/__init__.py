"""Records of events, and what is made from them."""
