"""Signal processing that several models share: Fourier transforms, CFP, tunings and velocities."""
