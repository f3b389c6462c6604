"""The jobs of the site's arrays and inversions, and the truths that its figures show."""

import math
from typing import Any

from codaflow.pipeline.planning.array import ArrayPlan
from codaflow.pipeline.planning.plan import Plan
from codaflow.pipeline.planning.rules import Movable
from codaflow.pipeline.planning.tables import table_inputs, table_stamps
from codaflow.study.site import Inversion


def arrays(plan: Plan) -> dict[str, ArrayPlan]:
    return {
        key: ArrayPlan(plan, key)
        for key in ("beamforming", "focal_spot")
        if getattr(plan.study.site, key, None)
    }


def inversions(plan: Plan) -> dict[str, Inversion]:
    return plan.study.site.inversions if plan.study.site else {}


def true_layers(plan: Plan) -> dict[str, Any] | None:
    made = plan.study.synthetic
    return made.layers.settings() if made and made.layers else None


def true_beam(plan: Plan) -> list[float] | None:
    """The back azimuths and slowness of generated waves, where they have one slowness in the band."""
    made, site = plan.study.synthetic, plan.study.site
    assert site and site.beamforming
    if made and (not made.layers or (made.layers.up_to or math.inf) <= site.beamforming.band[0]):
        return [*made.medium.back_azimuth, 1000 / made.medium.velocity]
    return None


def curve_inputs(plan: Plan, inversion: str) -> dict[str, Any]:
    entry, paths = inversions(plan)[inversion], plan.paths
    inputs = {"table": table_inputs(entry.curve)} if entry.curve else {"dispersion": paths.dispersion.nc}
    return inputs | ({"beams": paths.beamforming.nc} if entry.add_beam else {})


def curve_stamps(plan: Plan, inversion: str) -> list[str]:
    curve = inversions(plan)[inversion].curve
    return table_stamps(curve) if curve else []


def settings_without(plan: Plan, keys: tuple[str, ...], inversion: str) -> dict[str, Any]:
    settings = inversions(plan)[inversion].settings()
    return Movable({key: value for key, value in settings.items() if key not in keys})


def chain_files(plan: Plan, inversion: str) -> list[str]:
    return plan.paths.chain(inversion).each(map(str, range(1, inversions(plan)[inversion].chains + 1)))


def sensitivity_bands(plan: Plan, inversion: str) -> dict[str, list[float]]:
    study = plan.study
    bands = {name: one.band or study.sources[one.correlation].band for name, one in study.measured.items()}
    return {name: list(band) for name, band in (bands | inversions(plan)[inversion].sensitivity).items()}
