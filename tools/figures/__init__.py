"""The pictures in docs/images. Each module draws one, in `draw()`."""
