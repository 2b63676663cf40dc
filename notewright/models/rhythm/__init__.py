"""The network that tells where in its beat a played note is written."""
