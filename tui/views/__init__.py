"""Functions from a chip's state to rows of styled text. Nothing here knows Textual."""
