"""Opening a study's results from Python. Only ``codaflow.open_results`` is public: see ``docs/python.md``."""
