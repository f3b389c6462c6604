"""SeisMIC's stretching, in its own environment: from ``given.npz`` (see ``peers.py``) to ``dvv.npy``.

It makes the two passes of SeisMIC's Monitor, and averages the pairs' similarity matrices as that does.
"""

import numpy as np
from obspy import UTCDateTime
from seismic.correlate.stats import CorrStats
from seismic.correlate.stream import CorrBulk
from seismic.monitor.monitor import average_components

given = dict(np.load("given.npz"))
RATE, (START, END) = float(given["rate"]), given["coda"]


def stretch(stacks, reference):
    days, lags = stacks.shape
    stats = CorrStats({"sampling_rate": RATE, "npts": lags, "start_lag": -(lags // 2) / RATE})
    stats["corr_start"] = [UTCDateTime(2021, 1, 1) + 86_400 * day for day in range(days)]
    stats["corr_end"] = [time + 86_399 for time in stats["corr_start"]]
    whole = CorrBulk(stacks.astype(float), stats)
    cut = whole.copy().trim(-END, END)
    options = {
        "tw": [np.arange(START * RATE, END * RATE)],
        "stretch_range": float(given["max_change"]),
        "stretch_steps": int(given["steps"]),
        "ref_tr_trim": (-END, END),
        "ref_tr_stats": whole.stats.copy(),
        "return_sim_mat": True,
    }
    if not given["is_fixed"]:
        first_pass = cut.stretch(whole.extract_multi_trace(0), **options)
        reference = whole.correct_stretch(first_pass).extract_multi_trace(0)
    return cut.stretch(reference, **options)


runs = zip(given["stacks"], given["reference"], strict=True)
stretches = [average_components(list(map(stretch, *run))).value for run in runs]
# It stores the stretch of time, whose sign is the opposite of dv/v.
np.save("dvv.npy", np.expm1(-np.array(stretches)))
