"""Filling an SDS archive from FDSN data centres and public S3 archives."""
