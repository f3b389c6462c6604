# How Snakemake's workflow catalogue presents codaflow.
usage:
  mandatory-flags:
    desc: >-
      No flag is needed, but the Python package codaflow must be installed beside Snakemake, from the tag
      that you deploy: pip install git+<the repository's URL>@<the tag>
    flags:
  software-stack-deployment:
    conda: true
  report: true
