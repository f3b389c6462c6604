"""The early recovery from each drop."""
