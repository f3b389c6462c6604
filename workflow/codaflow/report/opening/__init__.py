"""The report's opening: the answers to a reader's first questions, in plain sentences.

``answers.py`` puts them together. Each other module answers one question.
"""
