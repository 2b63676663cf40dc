"""A whole band: drums, bass, voice and the rest, each as its own part."""
