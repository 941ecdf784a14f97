"""Drawing plots as SVG, and filling the templates of SVG and HTML."""
