from pathlib import Path

from _job import job

with job() as snakemake:
    from codaflow.report.methods.credits import Credits
    from codaflow.report.methods.document import methods_text, references_text
    from codaflow.report.software import software_versions, versions_text
    from codaflow.results.files import write_text

    params, output = snakemake.params, snakemake.output
    results, versions = Path(output.text).parent, software_versions()
    credits = Credits()
    credits.add_networks(params.data["stations"], params.data["inventory"], params.data["centres"])
    credits.add_tables(params.data["tables"])
    dvv_files = {name: results / file for name, file in params.measurements.items()}
    is_synthetic = snakemake.config["is_synthetic"]
    text = methods_text(
        results.name, is_synthetic, credits, params.paragraphs, dvv_files, versions, params.citations
    )
    write_text(output.text, text)
    write_text(output.references, references_text(credits, versions["codaflow"], params.citations))
    write_text(output.versions, versions_text(versions))
