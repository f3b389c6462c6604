"""What comes from outside: archives of waveforms, downloads, tables, and other programs' correlations."""
