# A monitor of the published dv/v of Great Sitkin volcano, Alaska, across its eruption of 2021. It is for the gallery.
# data/great-sitkin/  github.com/xtyangpsp/Paper_GreatSitkinDvv2024 at 5e7a1ec: the daily dv/v of AV.GSSP at 1-2 Hz,
#                     as GSSP_1-2Hz.csv with the columns time and cross (percent, the mean of the cross-components)
name: great-sitkin
end: 2022-06-30

measurements:
  GSSP: {file: data/great-sitkin/GSSP_1-2Hz.csv, time: time, column: cross, unit: percent}
monitors:
  volcano: {measurement: GSSP, start: 2021-01-01}
