import numpy as np

from codaflow import plugin


@plugin.term(memory=(1, 100))
def frost(forcing, memory):
    state = forcing.clip(upper=0).ewm(halflife=memory).mean()  # at the end of each step
    return state.rolling(2, min_periods=1).mean()  # the mean over each step


@plugin.step
def soft_clip(samples, sampling_rate, level=2.0):
    limit = level * np.std(samples)
    return limit * np.tanh(samples / limit)


@plugin.analysis
def my_statistic(dvv, window=30):
    """The scatter of dv/v in a moving window."""
    import matplotlib.pyplot as plt

    scatter = 100 * dvv.rolling(window, min_periods=window // 2).std()
    figure, axes = plt.subplots()
    axes.plot(scatter)
    axes.set_ylabel("Scatter of dv/v (%)")
    return scatter.to_frame("scatter_percent"), figure
