"""Making users' text safe to show on a terminal."""


def printable(text: str) -> str:
    """Users' text on one line, with nothing that a terminal would obey."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else " " if c.isspace() else "?" for c in text)
