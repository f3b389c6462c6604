"""The causes of a false dv/v. Each function looks for one, and yields what it finds."""
