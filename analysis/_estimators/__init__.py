"""The estimators, one a file, behind the protocol in `protocol`."""
