"""The picture of a replayed batch."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...numerics.arrays import Array
from ..errors import InputError, RunError
from .samples import layout_of, to_samples

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .replay import Replay

FORMATS = (".png", ".svg", ".pdf")
_MOST_SAMPLES = 2000
_MOST_BITS = 128
_MOST_MARKS = 20_000
_MOST_SIGNALS = 6
_SENT, _WRONG = "#0072b2", "#d55e00"


def check_format(path: Path) -> None:
    if path.suffix.casefold() not in FORMATS:
        raise InputError(f"--picture must end in {', '.join(FORMATS)}, but it is {path}")


def draw(replay: "Replay", path: Path) -> None:
    """Where the errors fell; then one block's bits, the signals of its trial, and the scheme's pictures."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    check_format(path)
    trace = replay.trace
    focus = replay.focus
    trial = focus.blocks[0] // trace.network.traffic.blocks_per_trial
    signals = sorted(_signals(replay), key=lambda signal: signal[0])[:_MOST_SIGNALS]
    pictures = replay.scheme.pictures(trace)
    heights = [2.4, 1.6, *[1.9] * len(signals), *[3.6] * len(pictures)]
    with rc_context({"text.parse_math": False}):  # a title with dollars in it is only text
        figure = Figure(figsize=(10, sum(heights)), layout="constrained")
        scenario = replay.choice.scenario
        figure.suptitle(f"{scenario.title}, seed {scenario.seed}, batch {replay.choice.batch}")
        panels = iter(figure.subplots(len(heights), height_ratios=heights))
        _failures(next(panels), replay)
        _bits(next(panels), replay)
        for _, title, kind, signal in signals:
            if signal.ndim > 1 and len(signal) == trace.network.traffic.trials:
                _signal(next(panels), f"{title}, trial {trial}", kind, signal[trial : trial + 1])
            else:
                _signal(next(panels), f"{title}, from the start of the batch", kind, signal[None])
        for picture, axes in zip(pictures, panels, strict=True):
            picture.draw(axes)
            axes.set_title(picture.title, loc="left")
        try:
            figure.savefig(path, dpi=110)
        except OSError as error:
            raise RunError(f"cannot write the picture {path}: {error.strerror}") from None


def _signals(replay: "Replay") -> Iterator[tuple[int, str, str, Array]]:
    """The slot, title, kind and values of the main signals of the focus's sender and of its listener."""
    trace = replay.trace
    focus = replay.focus
    for (slot, name), kinds in trace.sent.items():
        sends = trace.network.population(name).sends
        if sends is not None and focus.user in sends:
            (node, column), (kind, signal) = np.argwhere(sends == focus.user)[0], next(iter(kinds.items()))
            by_flow = signal.ndim > 3 and signal.shape[1:3] == (sends.shape[1], trace.network.traffic.trials)
            own = signal[node, column] if by_flow else signal[node]
            yield slot, f"{name} {node} sent in slot {slot}", kind, own
    for (slot, name), kinds in trace.heard.items():
        if name == focus.population:
            kind, signal = next(iter(kinds.items()))
            yield slot, f"{name} {focus.node} heard in slot {slot}", kind, signal[focus.node]


def _failures(axes: "Axes", replay: "Replay") -> None:
    traffic = replay.trace.network.traffic
    marks = sorted({(block, failure.user) for failure in replay.failures for block in failure.blocks})
    if marks:
        axes.plot(*zip(*marks[:_MOST_MARKS], strict=True), "s", color=_WRONG, markersize=2.5)
    shown = f", the first {_MOST_MARKS:,} of {len(marks):,}" if len(marks) > _MOST_MARKS else ""
    axes.set_title(f"Failed blocks{shown}" if marks else "No block failed", loc="left")
    axes.set(xlabel="block", ylabel="user")
    axes.set(xlim=(-0.5, traffic.blocks - 0.5), ylim=(-0.5, traffic.flows - 0.5))
    axes.locator_params(integer=True, min_n_ticks=1)


def _bits(axes: "Axes", replay: "Replay") -> None:
    from matplotlib.colors import ListedColormap

    focus, (sent, decoded) = replay.focus, replay.focus_bits()
    first = int(np.argmax(sent != decoded)) // _MOST_BITS * _MOST_BITS
    rows = np.stack([decoded, sent])[:, first : first + _MOST_BITS]
    edges = first + np.arange(rows.shape[1] + 1) - 0.5
    colours = ListedColormap(["#e8eef3", _SENT])
    axes.pcolormesh(edges, [-0.5, 0.5, 1.5], rows, cmap=colours, vmin=0, vmax=1, edgecolors="white")
    wrong = first + np.flatnonzero(rows[0] != rows[1])
    axes.plot(wrong, np.zeros(len(wrong)), "x", color=_WRONG, markeredgewidth=2)
    axes.set_yticks([0, 1], ["decoded", "sent"])
    axes.set_xlabel("bit (dark is 1)")
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    where = f"{focus.population} {focus.node}"
    axes.set_title(f"User {focus.user}, block {focus.blocks[0]}, at {where}", loc="left")


def _signal(axes: "Axes", title: str, kind: str, signal: Array) -> None:
    """``signal`` has a first axis of length 1."""
    layout = layout_of(kind, signal)
    samples = to_samples(signal, layout)
    axes.set_title(title, loc="left")
    if layout != "chips" and signal.ndim == 3 and signal.shape[1] > 1 and signal.dtype.kind != "c":
        grid = samples.reshape(signal.shape[1], -1)[:_MOST_SAMPLES, :_MOST_SAMPLES]
        image = axes.imshow(grid, aspect="auto", origin="lower", cmap="Blues", interpolation="nearest")
        axes.figure.colorbar(image, ax=axes, label=kind, pad=0.01)
        return
    shown = samples[:_MOST_SAMPLES, 0]
    if np.iscomplexobj(shown):
        axes.plot(np.real(shown), color=_SENT, linewidth=0.6, label="real")
        axes.plot(np.imag(shown), color=_WRONG, linewidth=0.6, label="imaginary")
        axes.legend(loc="upper right", ncols=2)
    elif len(shown) <= _MOST_BITS:
        axes.bar(np.arange(len(shown)), shown, width=0.6, color=_SENT)
        axes.axhline(0, color="black", linewidth=0.6)
    else:
        axes.plot(shown, color=_SENT, linewidth=0.6)
    axes.set(xlabel="sample", ylabel=kind)
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
