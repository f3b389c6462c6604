# Five years at two stations in southern California, by the recipe of Clements and Denolle 2023
# (doi:10.1029/2022JB025553).
#
# data/california/noisepy/    github.com/kuanfufeng/Sharing_repo at 72cd494e: the folders CI.LAF and CI.LJR of
#                             Monitoring_noiselevel_dev/NCF_substack
# data/california/published/  github.com/mdenolle/KoopDV at f39b26ab: the dv/v of both stations, as CI.LAF.csv and
#                             CI.LJR.csv with the columns DATE and DVV (percent)
name: california

imports:
  monthly: {folder: data/california/noisepy, format: noisepy, sampling_rate: 20, band: [0.1, 8], max_lag: 59s, stack: 60d}

measurements:
  LAF: &recipe {correlation: monthly, select: CI.LAF.*.*, pairs: cross_component, band: [2, 4], coda: [2s, 8s]}
  LJR: {<<: *recipe, select: CI.LJR.*.*}
