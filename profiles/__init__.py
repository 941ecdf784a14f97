"""The chips' datasheet figures, the built-in benches and the tour, and the types that hold them."""
