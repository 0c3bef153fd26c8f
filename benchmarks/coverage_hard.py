"""Coverage and accuracy on hard spectra and on the ACID kernels: xerr and its peers.

python benchmarks/coverage_hard.py [hard] [acid] [stacie] [random] [--series 4000] [--stacie 4]
"""

import argparse
import warnings
from functools import partial

import known_processes as known
import numpy as np
import xarray as xr
from coverage_mean import LEVELS
from harness import write_table
from known_processes import decay, oscillator, power_law, white
from scipy.stats import norm

import xerr

# The kernels of the AutoCorrelation Integral Drill, https://github.com/molmod/acid
ACID = {
    "exp1p": [decay(1, 5)],
    "exp1w": [decay(0.9, 7), white(0.1)],
    "exp2": [decay(0.5, 8), decay(0.5, 5)],
    "sho1pcrit": [oscillator(1, 0.03, 0.5)],
    "sho1punder": [oscillator(1, 0.03, 1.4)],
    "sho1wcrit": [oscillator(0.9, 0.03, 0.5), white(0.1)],
    "sho1wunder": [oscillator(0.9, 0.04, 1.2), white(0.1)],
    "sho2crit": [oscillator(0.8, 0.03, 0.5), oscillator(0.2, 0.35, 0.1)],
    "sho2under": [oscillator(0.8, 0.04, 1.2), oscillator(0.2, 0.35, 0.1)],
    "pow1p": [power_law(1, 1.5, 2)],
    "pow1w": [power_law(0.9, 1.5, 2), white(0.1)],
    "pow1exp": [power_law(0.2, 1.5, 5), decay(0.8, 2)],
    "pow1sho": [power_law(0.4, 1.5, 4), oscillator(0.6, 0.04, 1.2)],
}
SHAPES = [(1, 1024), (16, 1024), (1, 16384), (16, 16384)]
PHI, TAU = 0.82, 1.82 / 0.36
# Name, length, terms, and the slowest decay time if there is a faint mode.
HARD = [
    ("E(1, 2) + E(1, 80)", 4096, [decay(1, 2), decay(1, 80)], 80),
    ("W(1) + E(0.5, 100)", 16384, [white(1), decay(0.5, 100)], 100),
    ("E(1, 1) + E(3, 12) + E(9, 140)", 8192, [decay(1, 1), decay(3, 12), decay(9, 140)], 140),
    ("P(1, 1.5, 2)", 8192, [power_law(1, 1.5, 2)], None),
    ("S(1, 1/200, 30)", 2048, [oscillator(1, 1 / 200, 30)], None),
    ("E(228, 190) + E(5360, 6700)", 25000, [decay(228, 190), decay(5360, 6700)], 6700),
]
N_SLOW = 200  # sets that the slower peers get


def coda_error(x):
    """As R's coda: the Yule-Walker AR fit that AIC picks, at zero frequency, for each chain."""
    n = x.shape[-1]
    most = int(10 * np.log10(n))
    x = x - x.mean(-1, keepdims=True)
    c = np.stack([np.einsum("...i,...i", x[..., k:], x[..., : n - k]) for k in range(most + 1)]) / n
    phi, noise = np.zeros((0, *c.shape[1:])), c[0]
    scores, powers = [n * np.log(noise)], [noise * n / (n - 1)]
    for order in range(1, most + 1):  # Levinson's recursion
        last = (c[order] - (phi * c[order - 1 : 0 : -1]).sum(0)) / noise
        phi, noise = np.concatenate([phi - last * phi[::-1], [last]]), noise * (1 - last**2)
        scores.append(n * np.log(noise) + 2 * order)
        powers.append(noise * n / (n - order - 1) / (1 - phi.sum(0)) ** 2)
    power = np.take_along_axis(np.array(powers), np.argmin(scores, 0)[None], 0)[0]
    return np.sqrt(power.mean(-1) / (n * x.shape[-2]))


def pyerrors_error(chains):
    import pyerrors

    observable = pyerrors.Obs(list(chains), [f"run|{i:02}" for i in range(len(chains))])
    observable.gamma_method()
    return observable.dvalue


def arviz_error(chains):
    import arviz

    return np.ravel(arviz.mcse(chains, method="mean"))[0]


def stacie_error(chains):
    """With the quadratic model, as in ACID's own validation."""
    import stacie

    spectrum = stacie.compute_spectrum(chains, prefactors=2 / chains.size, include_zero_freq=False)
    return np.sqrt(stacie.estimate_acint(spectrum, stacie.ExpPolyModel([0, 2])).acint)


def ours(x, **options):
    """For each set: the error, whether each interval holds zero, and `too_short`."""
    data = xr.DataArray(x, dims=("set", "chain", "time"), name="x")
    run = partial(xerr.sbootstrap, data, chain_dim="chain", rng=1, **options)
    results = [run(confidence_level=level) for level in LEVELS]
    held = [(r.x_low <= 0) & (r.x_high >= 0) for r in results]
    return np.array([results[0].x_error, *held, results[0].x_flags & 1], float)


def gaussian(x, error):
    """The same, but for the flag, from a peer's error."""
    widths = np.outer(norm.ppf((1 + np.array(LEVELS)) / 2), error)
    return np.array([error, *(abs(x.mean((1, 2))) <= widths)], float)


def measure(process, shape, n_sets, seed, tau_exp=None, peers=True):
    rng, step, found = np.random.default_rng(seed), max(4_000_000 // np.prod(shape), 1), {}
    for done in range(0, n_sets, step):
        x = process(rng, (min(step, n_sets - done), *shape))
        own = {"sbootstrap": ours(x)}
        if tau_exp:
            own["tau_exp"] = ours(x, tau_exp=tau_exp)
        if peers:
            own["AR"] = gaussian(x, coda_error(x))
        if peers and len(few := x[: max(min(N_SLOW, n_sets // 5) - done, 0)]):
            for name, error in {"pyerrors": pyerrors_error, "ArviZ": arviz_error}.items():
                own[name] = gaussian(few, [error(chains) for chains in few])
        for name, values in own.items():
            found.setdefault(name, []).append(values)
    return {name: np.hstack(values) for name, values in found.items()}


def rms(errors, exact):
    return np.sqrt(np.mean(np.log(errors / exact) ** 2))


def cell(found, exact):
    if found is None:
        return ""
    return f"{100 * found[1].mean():.1f} / {100 * found[2].mean():.1f}; {rms(found[0], exact):.3f}"


def hard(arguments):
    names = ["sbootstrap", "tau_exp", "AR", "pyerrors", "ArviZ"]
    yield "Process", "n", *names, "too_short"
    cases = [(*case, partial(known.gaussian, terms=case[2])) for case in HARD]
    for period in (365, 347):
        terms = [lambda t: PHI**t, lambda t, p=period: 4.5 * np.cos(2 * np.pi * t / p)]
        process = partial(known.seasonal, tau=TAU, amplitude=3, period=period)
        cases.append((f"AR({PHI}) + 3 sin(2πt/{period})", 3650, terms, None, process))
    for index, (name, n, terms, slowest, process) in enumerate(cases):
        found = measure(process, (1, n), arguments.series, [2027, index], slowest)
        cells = [cell(found.get(each), known.gaussian_error(n, terms)) for each in names]
        yield name, n, *cells, f"{100 * found['sbootstrap'][3].mean():.1f}"


def acid_cells():
    for i, (chains, n) in enumerate(SHAPES):
        for j, (name, terms) in enumerate(ACID.items()):
            exact = known.gaussian_error(n, terms) / np.sqrt(chains)
            yield name, (chains, n), partial(known.gaussian, terms=terms), exact, [2028, i, j]


def acid(arguments):
    names = ["sbootstrap", "AR", "pyerrors", "ArviZ"]
    yield "Kernel", "Chains × n", *names
    for name, shape, process, exact, seed in acid_cells():
        n_sets = arguments.series // {1024: 1, 16384: 4}.get(np.prod(shape), 40)
        found = measure(process, shape, n_sets, seed)
        yield name, "{} × {}".format(*shape), *(cell(found[each], exact) for each in names)


def stacie(arguments):
    """STACIE is slow, so the kernels are pooled. All three see the same sets."""
    found = {}
    for name, shape, process, exact, seed in acid_cells():
        x = process(np.random.default_rng([*seed, 1]), (arguments.stacie, *shape))
        peers = [gaussian(x, e) for e in ([stacie_error(chains) for chains in x], coda_error(x))]
        own = np.array([ours(x)[:3], *peers])
        own[:, 0] /= exact
        for group in ("{} × {}".format(*shape), f"{name[:3]} kernels", "all"):
            found.setdefault(group, []).append(own)
    yield "Sets", "Count", "sbootstrap", "STACIE", "AR", "rms, sbootstrap − STACIE"
    for group in sorted(found, key=lambda name: (name == "all", name[0].isalpha())):
        own = np.concatenate(found[group], -1)
        a, b = (rms(each[0], 1) for each in own[:2])
        squares = np.log(own[:2, 0]) ** 2
        noise = np.std(squares[0] - squares[1]) / np.sqrt(own.shape[-1]) / (a + b)
        yield group, own.shape[-1], *(cell(each, 1) for each in own), f"{a - b:+.3f} ± {noise:.3f}"


def random(arguments):
    """Spectra with random parameters, on which no constant of the fit was chosen."""
    rng = np.random.default_rng(2029)

    def between(low, high):
        return np.exp(rng.uniform(np.log(low), np.log(high)))

    def swing(n, periods, quality):
        return oscillator(1, between(*periods) / n, between(*quality))

    kinds = {
        "A decay and white noise": lambda n: [
            decay(1, n / between(50, 500)),
            white(between(0.02, 0.5)),
        ],
        "A faint slow mode": lambda n: [
            decay(1, between(0.5, 3)),
            decay(between(0.3, 4), n / between(30, 200)),
        ],
        "A power law and a decay": lambda n: [
            power_law(1, between(1.2, 2.5), between(1, 6)),
            decay(between(0.05, 1), between(1, 5)),
        ],
        "An oscillator and a decay": lambda n: [
            swing(n, (15, 100), (0.5, 4)),
            decay(between(0.1, 1), n / between(100, 800)),
        ],
        "A sharp peak and white noise": lambda n: [
            swing(n, (7, 40), (6, 60)),
            white(between(0.01, 1)),
        ],
    }
    yield "Kind, 10 of each", "68%: least, mean, most", "95%: least, mean, most"
    for i, (name, draw) in enumerate(kinds.items()):
        cover = []
        for j in range(10):
            n = int(between(700, 6000))
            process = partial(known.gaussian, terms=draw(n))
            found = measure(process, (1, n), arguments.series // 2, [2029, i, j], peers=False)
            cover.append(100 * found["sbootstrap"][1:3].mean(1))
        yield name, *(f"{c.min():.1f}, {c.mean():.1f}, {c.max():.1f}" for c in np.transpose(cover))


if __name__ == "__main__":
    studies = {study.__name__: study for study in (hard, acid, stacie, random)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", default=list(studies))
    parser.add_argument("--series", type=int, default=4000, help="per cell; fewer of long ones")
    parser.add_argument("--stacie", type=int, default=4, help="sets per cell that STACIE gets")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    for name in arguments.studies:
        rows = studies[name](arguments)
        write_table(name in ("hard", "random") and f"coverage-{name}", next(rows), rows)
