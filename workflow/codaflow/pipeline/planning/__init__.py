"""What a study makes of its inputs: jobs, files, resources and checks. It needs no numerical library."""
