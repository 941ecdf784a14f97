"""The stream of events, and the account of what each command did."""
