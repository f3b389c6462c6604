"""All that reaches into Snakemake, where it has no setting or plugin interface for what codaflow needs.

===============  ======================================================================
``host``         What Snakemake knows of a run, and the hooks around its execution
``command``      Snakemake's command in this process, and its output on the terminal
``reruns``       Which results are out of date
``targets``      What the words on the command line ask for
``scripts``      How a local job's script is started
``submission``   Jobs that go to a cluster
``shortcuts``    What only saves time and writing in a long study
``versions``     What happens where a version of Snakemake lacks a part
===============  ======================================================================

A patch stays only while a test fails without it, or a benchmark shows what it saves. Its docstring names
that test or benchmark after "Needed by". Patches leave the rules of a user's own workflow as they are.

Snakemake is imported inside the functions, because that is slow and most commands do without it.
"""
