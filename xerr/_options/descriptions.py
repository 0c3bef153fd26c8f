"""What the docstrings of many functions have in common."""

PARAMETERS = """\
obj : DataArray, Dataset, DataTree, array, Series or DataFrame
    The samples, in memory or chunked in any way. A tree is mapped over the nodes that have `dim`.
    The rows of a DataFrame are its samples.
dim : str, int or list of them, default "time"
    The sampling dimension, or the axis of an array. With several dimensions, the sampling one is
    "time" if it is among them, and otherwise the first. The others are averaged at each step, so
    their points need not be independent.
statistic : str or callable, default "mean"
    "mean", "median", "var", "std" (both with ddof=0), "skew" (μ₃/μ₂^1.5), "kurtosis" (μ₄/μ₂²),
    "binder" (1 − ⟨x⁴⟩/3⟨x²⟩²), or a function ``f(samples, axis)`` such as `scipy.stats.iqr`.
    Such a function needs one whole series in memory at a time.
method : str, default "sbootstrap"
    The estimator: "sbootstrap", "bootstrap", "jackknife", "blocking", "gamma" or "runs". You may
    give its own arguments too. Those of the other estimators are refused.
n_resamples : int, default 1000
    The number of bootstrap replicates.
block_length : float or "auto", default "auto"
    As in `sbootstrap` and `bootstrap`.
interval : str, default "calibrated"
    "calibrated" takes its width from a fit to the power spectrum, so that it keeps its coverage
    on short series. "percentile", "basic", "normal" and "bca" are the textbook intervals, which
    use the replicates as they are and can be too narrow.
scheme : str, default "blocks"
    As in `bootstrap`.
n_blocks : int or "auto", default "auto"
    As in `jackknife` and `blocking`.
bias_correction : bool, default False
    As in `jackknife`.
criterion : str, default "auto"
    As in `blocking`.
window : str or int, default "auto"
    As in `gamma`.
rng : int, numpy.random.Generator or None
    The seed. It is recorded in the attribute ``seed``, and gives the same numbers for any
    chunking and scheduler.
keep_replicates : bool, default False
    Add ``m_replicates``, the sampling distribution. Its spread is the standard error, and its
    covariance is that of the estimates. All series share one resampling, except along
    `independent` and `pointwise`.
of_means : callable, optional
    A function of the time averages, in place of `statistic`. It gets `obj` with `dim` averaged
    out and with a ``replicate`` dimension, which it must keep. It returns a DataArray, a dict or a
    Dataset. For lazy data it is first called on dummy values, to learn the result's shape.
independent : str or sequence of str, optional
    With `of_means` or `keep_replicates`: the dimensions that hold independent simulations.
    Each has its own length and autocorrelation time, and their variances add. If they prove to
    move together, as in parallel tempering, the error allows for it, with ``chains_dependent``.
pointwise : str or sequence of str, optional
    The dimensions along which `of_means` treats each label on its own, as a ratio on a map does.
    They are computed chunk by chunk, and may have any size.
weights : str or DataArray, optional
    Every average becomes Σwx/Σw. A variable that is named here is not itself analysed. "duration"
    weights each sample by the time that it stands for. A sample whose weight is NaN is missing.
    A negative weight is an error, or raises the flag ``nonfinite`` if the weights are lazy.
log_weights : str or DataArray, optional
    The natural logarithms of the weights, instead of `weights`. They cannot overflow.
discard : int, float, DataArray, date, duration or "auto", optional
    The burn-in to leave out of each series: a number of samples, a fraction of the length, numbers
    such as `equilibration` gives, the first date to keep, or a duration. "auto" calls
    `equilibration`, and so reads chunked data twice. Series that are resampled together all lose
    the longest burn-in among them. The result gains ``m_discarded``.
by : str, DataArray, Grouper or mapping, optional
    What xarray's ``groupby`` takes along `dim`, such as "time.season" or ``TimeResampler("10YS")``.
    The result has an estimate for each group, and `of_means` can compare the groups.
tau_exp : float, str or DataArray, optional
    The exponential autocorrelation time of the run's slowest mode, in samples, or the name of a
    variable that shows it. The error then allows for that mode, however faint it is in a series.
chain_dim : str, optional
    A dimension that holds several chains or runs of one process. Their samples are pooled.
skipna : bool, default True
    Whether NaN is a missing sample. If not, a series with a NaN gives NaN.
confidence_level : float, default 0.6827
    The nominal coverage of the confidence interval. The default is one standard deviation.
max_bins : int, "auto" or None, default "auto"
    Each chain is first summed into at most this many bins. "auto" is 16384 for a few series, and
    as few as 256 for many. The attribute ``max_bins`` records the number. None keeps every sample.
keep_attrs : bool, optional
    Whether the result keeps the attributes of the data. By default it does, unless xarray's option
    of that name is False. An attribute whose name xerr uses is kept as ``input_<name>``.
"""
