"""The analyses, a folder for each type. ``codaflow.study.analysis_types`` finds them."""
