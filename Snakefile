# The workflow is in workflow/Snakefile, where Snakemake's catalogue looks for it. This name works too.

# Unlike `include:`, this keeps the first rule of that file as the default target.
workflow.include("workflow/Snakefile", overwrite_default_target=True)
