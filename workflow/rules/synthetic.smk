# A generated archive with its StationXML, weather, earthquakes and truth.

from codaflow.pipeline.planning.synthetic import generated_waveforms
from codaflow.core.times import day_number

if STUDY.synthetic:
    TARGETS += TRUTH
    if not (STUDY.correlations or STUDY.site or STUDY.earthquakes):
        TARGETS += generated_waveforms(PLAN, PLAN.channels, range(PLAN.span[0], PLAN.span[1] + 1))

    rule generate_truth:
        """The true dv/v, with the weather and earthquakes that cause it, and the stations."""
        output:
            truth=PATHS.truth.nc,
            weather=PATHS.synthetic("weather").csv,
            earthquakes=PATHS.synthetic("earthquakes").csv,
            stations=PATHS.synthetic_inventory,
            bursts=PATHS.synthetic("bursts").csv,
            gnss=PATHS.synthetic("gnss").csv,
        log:
            PATHS.log("generate_truth"),
        conda:
            "../../envs/analysis.yaml"
        resources:
            mem_mb=memory(1000),
            runtime=15,
        params:
            settings=lambda wildcards: STUDY.synthetic.settings(),
            days=[day_number(STUDY.start), day_number(STUDY.end)],
            version=2,
        script:
            "../../scripts/generate_truth.py"

    rule generate_waveforms:
        """A station's noise for a block of days, as miniSEED in SDS. The output lists the files."""
        input:
            truth=PATHS.truth.nc,
        output:
            PATHS.written.json,
        log:
            PATHS.log("generate_waveforms/{station}/{block}"),
        wildcard_constraints:
            station="[A-Z0-9]+",
        conda:
            "../../envs/analysis.yaml"
        resources:
            mem_mb=memory(400 + 1e-4 * STUDY.synthetic.record * STUDY.synthetic.sampling_rate),
            runtime=10 + STUDY.days_per_job // 4,
        params:
            settings=lambda wildcards: STUDY.synthetic.settings(),
            days=lambda wildcards: list(PLAN.days_of(wildcards.block)),
            version=1,
        script:
            "../../scripts/generate_waveforms.py"
