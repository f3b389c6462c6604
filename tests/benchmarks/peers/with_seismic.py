"""The recipe through SeisMIC, in its own environment: ``python with_seismic.py ARCHIVE SETTINGS``.

SETTINGS is the JSON of ``cases.settings_of``. For stretching alone, ARCHIVE is a file of daily correlations.
"""

import json
import sys
from pathlib import Path

import numpy as np
from obspy import UTCDateTime

archive, given = sys.argv[1], json.loads(sys.argv[2])
case, start, (low, high), coda = given["case"], given["start"], given["band"], given["coda"]
DAY, RATE, STEPS = 86_400, given["rate"], 501
stop = str(UTCDateTime(given["end"]) + DAY)


def step(module, function, **arguments):
    return {"function": f"seismic.correlate.preprocessing_{module}.{function}", "args": arguments}


def from_archive():
    from seismic.correlate.correlate import Correlator
    from seismic.monitor.dv import read_dv
    from seismic.monitor.monitor import Monitor, average_components

    options = {
        "proj_dir": str(Path.cwd()),
        "log_subdir": "log",
        "log_level": "ERROR",
        "fig_subdir": "figures",
        "sds_dir": f"{archive}/sds",
        "stationxml_file": f"{archive}/stations.xml",
        "net": {"network": "SY", "station": "*", "component": "*"},
        "co": {
            "subdir": "corr",
            "read_start": start,
            "read_end": stop,
            "read_len": DAY,
            "read_inc": DAY,
            "sampling_rate": RATE,
            "remove_response": False,
            "joint_norm": False,
            "combination_method": "betweenComponents" if case == "station" else "betweenStations",
            "preProcessing": [],
            "subdivision": {
                "corr_inc": given["window"],
                "corr_len": given["window"],
                "recombine_subdivision": True,
                "delete_subdivision": True,
            },
            "corr_args": {
                "TDpreProcessing": [],
                "FDpreProcessing": [
                    step("fd", "spectralWhitening"),
                    step("fd", "FDfilter", flimit=[0.75 * low, low, high, 1.25 * high]),
                    step("fd", "FDsignBitNormalization"),
                ],
                "lengthToSave": given["max_lag"],
                "center_correlation": True,
                "normalize_correlation": True,
            },
        },
        "dv": {
            "subdir": "dv",
            "plot_vel_change": False,
            "start_date": start,
            "end_date": stop,
            "win_len": DAY,
            "date_inc": DAY,
            "freq_min": low,
            "freq_max": high,
            "tw_start": coda[0],
            "tw_len": coda[1] - coda[0],
            "sides": "both",
            "compute_tt": False,
            "stretch_range": 0.1,
            "stretch_steps": STEPS,
            "return_sim_mat": True,
            "dt_ref": {"win_inc": 15 if case == "station" else 0, "method": "mean", "percentile": 50},
        },
    }
    Correlator(options).pxcorr()
    monitor = Monitor(options)
    for path in monitor.infiles:
        monitor.compute_velocity_change(path, f"stack_{DAY}", *Path(path).stem.split("."))
    return average_components([read_dv(str(path)) for path in Path("dv").glob("*.npz")]).value


def from_correlations():
    """Two passes with 120-day references, as its Monitor makes them, but without reading its database."""
    from seismic.correlate.stats import CorrStats
    from seismic.correlate.stream import CorrBulk

    values = np.load(archive)
    stats = CorrStats(
        {"sampling_rate": RATE, "npts": values.shape[1], "start_lag": -(values.shape[1] // 2) / RATE}
    )
    stats["corr_start"] = [UTCDateTime(start) + day * DAY for day in range(len(values))]
    stats["corr_end"] = [time + DAY - 1 for time in stats["corr_start"]]
    whole = CorrBulk(values, stats)
    cut, all_lags = whole.copy().trim(-4, 4), whole.stats.copy()
    options = {"tw": [np.arange(RATE, 4 * RATE)], "stretch_steps": STEPS, "ref_tr_trim": (-4, 4)}
    first = cut.stretch(whole.extract_multi_trace(60), ref_tr_stats=all_lags, **options)
    return cut.stretch(
        whole.correct_stretch(first).extract_multi_trace(60), ref_tr_stats=all_lags, **options
    ).value


# It stores the stretch of time, whose sign is the opposite of dv/v.
np.savetxt("dvv.txt", np.expm1(-(from_correlations() if case == "stretching" else from_archive())))
