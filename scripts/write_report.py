from pathlib import Path

from _job import job

with job() as snakemake:
    from codaflow.report.page import render_report
    from codaflow.report.pictures import read_picture, restructured
    from codaflow.results.files import write_text

    params, page = snakemake.params, Path(snakemake.output.page)
    pictures = [read_picture(name, page.parent / "figures" / f"{name}.png") for name in params.figures]
    for picture in pictures:
        write_text(page.parent / "captions" / f"{picture.name}.rst", restructured(picture.caption))
    html = render_report(
        page.parent, params.read, pictures, params.settings, params.citations, params.changed
    )
    write_text(page, html)
