"""The verdict on a measurement: sound, doubtful or unusable."""
