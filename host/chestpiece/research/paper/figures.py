"""Draw the paper's figures 3 to 7, and write the values of each beside it."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.cluster import hierarchy

from chestpiece.analysis.findings import Table
from chestpiece.analysis.mfcc import HOP_SAMPLES, mel_decibels, mel_edges_hz, mfcc
from chestpiece.research.paper.experiment import NAMES, Experiment
from chestpiece.results.tables import write_csv
from chestpiece.samples import RATE_HZ, Floats
from chestpiece.views.clusters import principal_components

MOST_LEAVES = 200  # more would be narrower than a line
WIDTH_IN, ROW_IN = 9, 2.2


def write_figures(experiment: Experiment, folder: Path, suffix: str) -> None:
    """The first three show each cluster's typical clip, a row each."""
    for name, draw in {
        "signal": _signal,
        "mel-spectrogram": _mel_spectrogram,
        "mfcc": _mfcc,
        "dendrogram": _dendrogram,
        "clusters": _clusters,
    }.items():
        figure = Figure((WIDTH_IN, 2 * ROW_IN), layout="constrained")
        write_csv(draw(experiment, figure), folder / f"{name}.csv")
        figure.savefig(folder / f"{name}.{suffix}", dpi=150)


def _signal(experiment: Experiment, figure: Figure) -> Table:
    values = [100 * clip[:, None].astype(float) for _, clip in experiment.typical.values()]
    for axes, name, each in zip(_rows(experiment, figure, "% of full scale"), experiment.typical, values, strict=True):
        axes.plot(np.arange(len(each)) / RATE_HZ, each, linewidth=0.5, color=_colour(name))
    return _stacked(experiment, values, 1, ["percent_of_full_scale"])


def _mel_spectrogram(experiment: Experiment, figure: Figure) -> Table:
    values, hz = [mel_decibels(clip) for _, clip in experiment.typical.values()], mel_edges_hz()[1:-1]
    _images(figure, _rows(experiment, figure, "Frequency (Hz)"), values, hz, "Level (dB)")
    return _stacked(experiment, values, HOP_SAMPLES, [f"db_at_{each:.0f}" for each in hz])


def _mfcc(experiment: Experiment, figure: Figure) -> Table:
    """The first coefficient is the loudness, whose size would hide the others. So it is in the table alone."""
    count = experiment.recipe.coefficients
    values = [mfcc(clip, count=count) for _, clip in experiment.typical.values()]
    rows = _rows(experiment, figure, "Coefficient")
    _images(figure, rows, [each[:, 1:] for each in values], np.arange(1.0, count), "Value")
    return _stacked(experiment, values, HOP_SAMPLES, [f"mfcc_{number}" for number in range(count)])


def _dendrogram(experiment: Experiment, figure: Figure) -> Table:
    tree, clusters, axes = experiment.tree, experiment.clusters.tolist(), figure.subplots()
    for left, right in tree[:, :2].astype(int):
        clusters.append(clusters[left] if clusters[left] == clusters[right] else "")
    hierarchy.dendrogram(
        tree, MOST_LEAVES, "lastp", no_labels=True, ax=axes, link_color_func=lambda node: _colour(clusters[node])
    )
    for name in experiment.typical:
        axes.plot([], color=_colour(name), label=name)
    figure.legend(title="Cluster", loc="outside right upper")
    shown = f" (the top {MOST_LEAVES} branches)" * (len(tree) >= MOST_LEAVES)
    axes.set(
        xlabel=f"Clips{shown}", ylabel="Euclidean distance", title=f"{experiment.recipe.linkage} linkage".capitalize()
    )
    left, right, size = tree[:, [0, 1, 3]].astype(int).T
    return {"left": left, "right": right, "distance": tree[:, 2], "clips": size}


def _clusters(experiment: Experiment, figure: Figure) -> Table:
    places, shares = principal_components(experiment.vectors)
    space, course = figure.add_subplot(1, 2, 1, projection="3d"), figure.add_subplot(1, 2, 2)
    for name in experiment.typical:
        own = experiment.clusters == name
        space.plot(*places[own].T, ".", color=_colour(name))
        course.plot(experiment.starts_s[own] / 60, experiment.clusters[own], "|", color=_colour(name))
    space.set(**{f"{axis}label": f"PC {i + 1} ({shares[i]:.0%})" for i, axis in enumerate("xyz")})
    space.set_box_aspect(None, zoom=0.85)
    space.locator_params(nbins=4)
    course.set(xlabel="Time (min)", ylabel="Cluster")
    return {
        "start_s": experiment.starts_s,
        "cluster": experiment.clusters.tolist(),
        **{f"pc_{number}": column for number, column in enumerate(places.T, 1)},
        **{f"mfcc_{number}": column for number, column in enumerate(experiment.vectors.T)},
    }


def _colour(cluster: str) -> str:
    return f"C{NAMES.index(cluster)}" if cluster else "grey"


def _rows(experiment: Experiment, figure: Figure, unit: str) -> list[Axes]:
    figure.set_figheight(ROW_IN * len(experiment.typical))
    rows: list[Axes] = list(figure.subplots(len(experiment.typical), sharex=True, squeeze=False)[:, 0])
    for axes, (name, (start_s, _)) in zip(rows, experiment.typical.items(), strict=True):
        size = np.sum(experiment.clusters == name)
        axes.set(ylabel=unit, title=f"Cluster {name} ({size} of {len(experiment.clusters)}): the clip at {start_s:g} s")
    rows[-1].set_xlabel("Time (s)")
    return rows


def _images(figure: Figure, rows: list[Axes], values: list[Floats], heights: Floats, unit: str) -> None:
    least, most = np.percentile(np.concatenate(values), [1, 100])
    for axes, each in zip(rows, values, strict=True):
        times_s = np.arange(len(each)) * HOP_SAMPLES / RATE_HZ
        image = axes.pcolormesh(times_s, heights, each.T, vmin=least, vmax=most, rasterized=True)
    figure.colorbar(image, ax=rows, label=unit, aspect=15 * len(rows))


def _stacked(experiment: Experiment, values: list[Floats], step_samples: int, names: list[str]) -> Table:
    """One typical clip after another. Times count its received samples, in milliseconds so that none is rounded."""
    return {
        "cluster": np.repeat(list(experiment.typical), list(map(len, values))).tolist(),
        "time_ms": np.concatenate([np.arange(len(each)) for each in values]) * (1000 * step_samples / RATE_HZ),
        **dict(zip(names, np.concatenate(values).T, strict=True)),
    }
