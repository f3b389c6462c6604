"""How much the band, the coda and the method matter."""
