"""State to rows of styled text. Nothing here knows Textual."""
