"""Python runs this at its start in each process of the tests, which have this folder on their search path."""

import loopback_guard

loopback_guard.install()
