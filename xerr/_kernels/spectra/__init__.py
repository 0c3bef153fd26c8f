"""From bins to the variance of their mean, by spectra and autocorrelations."""
