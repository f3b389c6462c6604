"""``methods.md`` and ``references.bib``: the text for a paper, from the settings that ran.

Planning words the settings (``paragraphs.py``). The job adds what only the results and the data's own files
can tell (``credits.py``), and writes both files (``document.py``).
"""
