"""What the analyses of the ``earthquakes`` section share."""
