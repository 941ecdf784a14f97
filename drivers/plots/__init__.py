"""Drawing plots as SVG, and filling Jinja templates."""
