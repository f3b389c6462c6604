"""One file for each cause of a false dv/v. It has the cause's name, and declares a ``CHECK``."""
