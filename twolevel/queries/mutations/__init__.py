"""How each genome differs from a reference."""
