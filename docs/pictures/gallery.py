"""The pictures of docs/gallery.md, from finished studies."""

import pandas as pd
import xarray as xr

from codaflow.figures import style
from docs.pictures.images import store_figure, store_image

# Of each twin, a figure that shows the paper's main result.
TWINS = {
    "chaku": "comparisons/recharge.png",
    "peso": "earthquakes/recovery.png",
    "patache": "models/states/fit.png",
    "tcdp": "analyses/water_table.png",
    "pollino": "analyses/overview.png",
    "italy": "analyses/norcia.png",
    "greece": "analyses/seasons.png",
}


def california(folder):
    """Both series are drawn at the middles of their stacks, and with the same mean."""
    figure, panels = style.panels(1.2, 1.2)
    for axes, code in zip(panels, ("LJR", "LAF"), strict=True):
        result = xr.load_dataset(folder / f"results/california/dvv/{code}.nc")
        result = result.where(result["flag"] == 0)[["dvv", "dvv_error"]].to_dataframe().dropna()
        middles = result.index + pd.Timedelta(days=30)
        table = pd.read_csv(
            folder / f"data/california/published/CI.{code}.csv", index_col=0, parse_dates=True
        )
        published = table["DVV"].shift(-45, freq="D")[middles[0] : middles[-1]]
        axes.plot(published - published.mean(), color=style.VERMILION, label="published")
        ours = 100 * (result["dvv"] - result["dvv"].mean())
        axes.errorbar(middles, ours, 100 * result["dvv_error"], fmt=".", color=style.BLUE, label="codaflow")
        axes.set(title=f"Station CI.{code}", ylabel=style.DVV_LABEL)
    style.legend_above(panels[0])
    return figure


def draw_real(folder):
    credit = "Correlations: K.-F. Feng. Published dv/v: Clements and Denolle 2023. Network CI."
    store_figure(california(folder), "california", credit)
    results = folder / "results"
    store_image(results / "utah-network/figures/models/weather/shares.png", "utah", "dv/v: Feng et al.")
    store_image(
        results / "great-sitkin/figures/monitors/volcano.png", "volcano", "dv/v: X. Yang, 2024. Network AV."
    )


def copy_twins(folder):
    for name, figure in TWINS.items():
        path = folder / name / "figures" / figure
        if path.is_file():
            store_image(path, name)
        else:
            print(f"The picture of {name} is not renewed, because {path} is missing.")
