"""`ledbench diff`: what the outputs did on two sides, each a script, a record or a capture."""
