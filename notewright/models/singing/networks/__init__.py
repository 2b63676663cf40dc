"""The networks and parts of networks that HCN, VOCANO and the melody's note network share."""
