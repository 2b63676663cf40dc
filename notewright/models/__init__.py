"""One module per paper, joining its front end, network and decoder."""
