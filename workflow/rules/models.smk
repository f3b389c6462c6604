# Models of dv/v: fitting them, comparing them, and their figures.


from codaflow.pipeline.planning import models


rule fit_model:
    """Fit a model to dv/v: its terms, its parameters with their intervals, and its forecast."""
    input:
        unpack(planned(models.inputs)),
    output:
        netcdf=PATHS.model.nc,
        table=PATHS.model.csv,
        summary=PATHS.model.json,
    log:
        PATHS.log("fit_model/{model}"),
    wildcard_constraints:
        model=one_of(SINGLE.models),
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(1500),
        runtime=120,
    params:
        names=planned(models.sources),
        settings=planned(models.settings),
        is_watched=planned(models.is_watched),
        version=11,
    script:
        "../../scripts/fit_model.py"


rule tabulate_parameters:
    """A model's parameters as a table, beside the true ones where those are known."""
    input:
        summary=PATHS.model.json,
        truth=TRUTH,
    output:
        PATHS.parameters.csv,
    log:
        PATHS.log("tabulate_parameters/{model}"),
    wildcard_constraints:
        model=one_of(SINGLE.models),
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(500),
        runtime=5,
    params:
        version=1,
    script:
        "../../scripts/tabulate_parameters.py"


rule plot_model:
    """One view of a model: its fit, misfit profiles, forecast, variants and so on."""
    input:
        model=PATHS.model.nc,
        measured=lambda wildcards: models.inputs(PLAN, wildcards.model)["measurements"],
        truth=TRUTH,
    output:
        PATHS.figure("models/{model}/{view}"),
    log:
        PATHS.log("plot_model/{model}/{view}"),
    wildcard_constraints:
        model=one_of(SINGLE.models),
        view=one_of(sorted({view for model in SINGLE.models.values() for view in model.figures()})),
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(800),
        runtime=10,
    params:
        style=STYLE,
        version=6,
    script:
        "../../scripts/plot_model.py"


rule compare_models:
    """Which of several models of the same data are ruled out, with F-tests, AIC and BIC."""
    input:
        planned(models.compared_files),
    output:
        table=PATHS.comparison.csv,
        summary=PATHS.comparison.json,
    log:
        PATHS.log("compare_models/{comparison}"),
    wildcard_constraints:
        comparison=one_of(SINGLE.comparisons),
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(800),
        runtime=5,
    params:
        models=lambda wildcards: STUDY.comparisons[wildcards.comparison].models,
        version=3,
    script:
        "../../scripts/compare_models.py"


rule plot_comparison:
    """The compared models' fits, residuals and criteria."""
    input:
        summary=PATHS.comparison.json,
        models=planned(models.compared_files),
    output:
        PATHS.figure("comparisons/{comparison}"),
    log:
        PATHS.log("plot_comparison/{comparison}"),
    wildcard_constraints:
        comparison=one_of(SINGLE.comparisons),
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(800),
        runtime=10,
    params:
        style=STYLE,
        version=4,
    script:
        "../../scripts/plot_comparison.py"


for name, model in SINGLE.models.items():
    TARGETS += [*PATHS.model(name).outputs().values(), PATHS.parameters(name).csv]
    for view in model.figures():
        TARGETS += PATHS.figure(f"models/{name}/{view}")
for name in SINGLE.comparisons:
    TARGETS += [PATHS.comparison(name).csv, PATHS.comparison(name).json]
    TARGETS += PATHS.figure(f"comparisons/{name}")
