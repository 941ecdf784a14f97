"""What a terminal sends and can show, and how Textual is fitted to that."""
