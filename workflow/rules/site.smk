# The site's array analyses: beams, the dispersion curve, shear-velocity profiles and their kernels.

from codaflow.pipeline.planning import site

ARRAYS = site.arrays(PLAN)
INVERSIONS = site.inversions(PLAN)

if ARRAYS and not STUDY.correlations:
    TARGETS += [PATHS.skipped.csv]
if "beamforming" in ARRAYS:
    TARGETS += [PATHS.beamforming.csv, *PATHS.figure("site/beamforming")]
if "focal_spot" in ARRAYS:
    TARGETS += [PATHS.dispersion.csv, *PATHS.figure("site/dispersion"), *PATHS.figure("site/focal_spots")]
for name in INVERSIONS:
    TARGETS += [PATHS.profile(name).csv, PATHS.sensitivity(name).csv]
    TARGETS += PATHS.figure(f"site/profiles/{name}") + PATHS.figure(f"site/sensitivity/{name}")


rule form_beams:
    """The strongest plane wave in windows of a block of days."""
    input:
        lambda wildcards: ARRAYS["beamforming"].waveforms(wildcards.block),
    output:
        PATHS.beams.nc,
    log:
        PATHS.log("form_beams/{block}"),
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(lambda wildcards: ARRAYS["beamforming"].memory()),
        runtime=lambda wildcards: ARRAYS["beamforming"].minutes(wildcards.block),
    params:
        settings=lambda wildcards: STUDY.site.beamforming.settings(),
        block=lambda wildcards: ARRAYS["beamforming"].block(wildcards.block),
        positions=lambda wildcards: ARRAYS["beamforming"].positions,
        version=1,
    script:
        "../../scripts/form_beams.py"


rule summarise_beams:
    """Every window's beam, and the noise's dominant direction and slowness."""
    input:
        lambda wildcards: PATHS.beams.each(ARRAYS["beamforming"].blocks),
    output:
        **PATHS.beamforming.outputs(),
    log:
        PATHS.log("summarise_beams"),
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(1000),
        runtime=15,
    params:
        settings=lambda wildcards: STUDY.site.beamforming.settings(),
        positions=lambda wildcards: ARRAYS["beamforming"].positions,
        version=1,
    script:
        "../../scripts/summarise_beams.py"


rule plot_beams:
    """The array, and the beams on a polar plot."""
    input:
        PATHS.beamforming.nc,
    output:
        PATHS.figure("site/beamforming"),
    log:
        PATHS.log("plot_beams"),
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(800),
        runtime=10,
    params:
        truth=planned(site.true_beam),
        style=STYLE,
        version=2,
    script:
        "../../scripts/plot_beams.py"


rule measure_coherence:
    """Each station pair's vertical cross-coherence on a block of days."""
    input:
        lambda wildcards: ARRAYS["focal_spot"].waveforms(wildcards.block),
    output:
        PATHS.coherence.nc,
    log:
        PATHS.log("measure_coherence/{block}"),
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(lambda wildcards: ARRAYS["focal_spot"].memory()),
        runtime=lambda wildcards: ARRAYS["focal_spot"].minutes(wildcards.block),
    params:
        settings=lambda wildcards: with_plugins(
            STUDY.site.focal_spot.settings("frequencies", "bandwidth", "window", "steps"),
            STUDY.site.focal_spot,
        ),
        block=lambda wildcards: ARRAYS["focal_spot"].block(wildcards.block),
        version=1,
    script:
        "../../scripts/measure_coherence.py"


rule fit_dispersion:
    """The phase velocity at each frequency, from its focal spot."""
    input:
        lambda wildcards: PATHS.coherence.each(ARRAYS["focal_spot"].blocks),
    output:
        netcdf=PATHS.dispersion.nc,
        csv=PATHS.dispersion.csv,
    log:
        PATHS.log("fit_dispersion"),
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(1000),
        runtime=60,
    params:
        settings=lambda wildcards: with_plugins(STUDY.site.focal_spot.settings(), STUDY.site.focal_spot),
        positions=lambda wildcards: ARRAYS["focal_spot"].positions,
        truth=planned(site.true_layers),
        version=1,
    script:
        "../../scripts/fit_dispersion.py"


rule plot_dispersion:
    """The focal spots with their fits, and the dispersion curve."""
    input:
        PATHS.dispersion.nc,
    output:
        spots=PATHS.figure("site/focal_spots"),
        curve=PATHS.figure("site/dispersion"),
    log:
        PATHS.log("plot_dispersion"),
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(800),
        runtime=10,
    params:
        style=STYLE,
        version=2,
    script:
        "../../scripts/plot_dispersion.py"


rule choose_curve:
    """The points that an inversion fits, and its priors."""
    input:
        unpack(planned(site.curve_inputs)),
    output:
        PATHS.curve.nc,
    log:
        PATHS.log("choose_curve/{inversion}"),
    wildcard_constraints:
        inversion=one_of(INVERSIONS),
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(600),
        runtime=10,
    params:
        settings=planned(site.settings_without, ("chains", "iterations", "seed", "sensitivity")),
        stamps=planned(site.curve_stamps),
        version=2,
    script:
        "../../scripts/choose_curve.py"


rule run_chain:
    """One seeded Markov chain of an inversion."""
    input:
        PATHS.curve.nc,
    output:
        PATHS.chain.nc,
    log:
        PATHS.log("run_chain/{inversion}/{chain}"),
    wildcard_constraints:
        inversion=one_of(INVERSIONS),
        chain=r"\d+",
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(800),
        runtime=lambda wildcards: 10 + INVERSIONS[wildcards.inversion].iterations // 20_000,
    params:
        settings=lambda wildcards: INVERSIONS[wildcards.inversion].settings(
            "iterations", "seed", "prior_only"
        ),
        version=1,
    script:
        "../../scripts/run_chain.py"


rule merge_chains:
    """The shear-velocity profile, from the chains that did not stall."""
    input:
        curve=PATHS.curve.nc,
        chains=planned(site.chain_files),
    output:
        **PATHS.profile.outputs(),
    log:
        PATHS.log("merge_chains/{inversion}"),
    wildcard_constraints:
        inversion=one_of(INVERSIONS),
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(lambda wildcards: 600 + 10 * INVERSIONS[wildcards.inversion].chains),
        runtime=20,
    params:
        settings=planned(site.settings_without, ("sensitivity",)),
        truth=planned(site.true_layers),
        version=1,
    script:
        "../../scripts/merge_chains.py"


rule compute_sensitivity:
    """A profile's Rayleigh kernels, and the depth range of each measurement's band."""
    input:
        PATHS.profile.nc,
    output:
        netcdf=PATHS.sensitivity.nc,
        csv=PATHS.sensitivity.csv,
    log:
        PATHS.log("compute_sensitivity/{inversion}"),
    wildcard_constraints:
        inversion=one_of(INVERSIONS),
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(800),
        runtime=20,
    params:
        bands=planned(site.sensitivity_bands),
        version=1,
    script:
        "../../scripts/compute_sensitivity.py"


rule plot_profile:
    """An inversion's posterior, and its kernels."""
    input:
        profile=PATHS.profile.nc,
        sensitivity=PATHS.sensitivity.nc,
    output:
        profile=PATHS.figure("site/profiles/{inversion}"),
        sensitivity=PATHS.figure("site/sensitivity/{inversion}"),
    log:
        PATHS.log("plot_profile/{inversion}"),
    wildcard_constraints:
        inversion=one_of(INVERSIONS),
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(800),
        runtime=10,
    params:
        style=STYLE,
        version=2,
    script:
        "../../scripts/plot_profile.py"
