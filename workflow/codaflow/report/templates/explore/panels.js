// The panels. Each draws itself from ``view``, which page.js holds, and hides if it has nothing to show.

const MOST_LABELS = 12;
const MOST_EVENTS = 60;
const MOST_EVENT_LINES = 8;
const percent = (value) => (cell) => `${numberText(value(cell))} %`;
const colourOf = (station) => COLOURS[view.stations.indexOf(station)];

/** Shows a panel with its note, or hides it. */
function panel(id, isShown, note = "") {
  byId(`${id}-panel`).hidden = !isShown;
  byId(`${id}-note`).textContent = note;
  return isShown;
}

/** Says beside a plot if the page holds only means of some of its curves, in the period on show. */
function warnOfMeans(id, parts) {
  const meansOf = ({ axis }) => cellsIn(axis, view.period).filter((cell) => cell.isMean);
  const means = parts.filter(Boolean).flatMap(meansOf);
  const warning = byId(`${id}-means`);
  warning.hidden = !means.length;
  if (!means.length) return;
  const longest = Math.max(...means.map(({ start, end }) => end - start));
  const until = Math.max(...means.map(({ end }) => end));
  warning.textContent =
    `To keep this page small, values before ${timeText(until)} are means over up to ${durationText(longest)}. ` +
    "A short drop looks smaller here than in the result files, also when you zoom in.";
}

/** All plots over time share their period and the chosen time. */
function timePlot(id, traces, title, { shapes = [], y = {}, ...layout } = {}) {
  const hoverformat = view.measurement.span < DAY / 1000 ? "%Y-%m-%d %H:%M" : "%Y-%m-%d";
  plot(
    id,
    traces,
    {
      xaxis: axisTitled("", { type: "date", range: view.period.map(stamp), hoverformat }),
      yaxis: axisTitled(title, { uirevision: view.resets, ...y }),
      shapes: [...shapes, upright(view.time, "#1b1b1b", "dot")],
      hovermode: "x unified",
      uirevision: view.measurement.name,
      ...layout,
    },
    { plotly_relayout: zoomed, plotly_click: clicked },
  );
}

function shadedPeriods() {
  return markedPeriods().map(({ kind, period }) =>
    shade(period, kind === "alarm" ? `${RED}30` : "#e69f0028"),
  );
}

function dvvTraces(name, series, color) {
  const cells = cellsIn(series.axis, view.period);
  const marked = markedPeriods();
  const text = (cell) => {
    const during = marked.filter(({ period }) => period[0] <= cell.middle && cell.middle < period[1]);
    const words = [...valuePhrases(series, cell), ...during.map(({ label }) => literal(label))];
    return (cell.isMean ? [...words, cellText(cell)] : words).join("<br>");
  };
  const good = (cell) => (series.flag(cell) === GOOD ? series.dvv(cell) : NaN);
  const doubtful = cells.filter((cell) => series.flag(cell) !== GOOD && Number.isFinite(series.dvv(cell)));
  return [
    errorBand(name, cells, good, series.error, color),
    ...line(name, cells, good, color, text),
    {
      ...dots(doubtful, series.dvv, { color, size: 5, symbol: "circle-open" }),
      name: color === BLUE ? "low coherence" : literal(name),
      legendgroup: color === BLUE ? "" : name,
      showlegend: color === BLUE,
      text: doubtful.map(text),
      hoverinfo: "x+text+name",
    },
  ];
}

/** The largest first. */
function eventsInView() {
  const all = CONTENT.events.flatMap(({ name, list }) =>
    list.time.map((time, at) => ({ name, time, magnitude: list.magnitude[at] })),
  );
  const inside = all.filter(({ time }) => view.period[0] <= time && time <= view.period[1]);
  return inside.sort((one, other) => (other.magnitude ?? -9) - (one.magnitude ?? -9));
}

function eventTrace(events) {
  const size = events.map(({ magnitude }) => Math.min(Math.max(2 * (magnitude ?? 4), 5), 16));
  return {
    name: "events",
    x: events.map(({ time }) => stamp(time)),
    y: events.map(() => 0.97),
    text: events.map(({ name, time, magnitude }) =>
      [literal(name) + (magnitude === null ? "" : `, M ${magnitude}`), timeText(time, true)].join("<br>"),
    ),
    yaxis: "y2",
    mode: "markers",
    marker: { symbol: "triangle-down", color: "#444", size, line: { width: 0 } },
    hoverinfo: "x+text+name",
  };
}

function drawDvv() {
  const { measurement, model, monitor } = view;
  const hint = IS_TOUCH
    ? "Tap a value to choose it."
    : "Drag to zoom, double-click to zoom out, click to choose a value. Then ← and → step through the values.";
  const band = measurement.total.error ? "Bands are one standard error." : "No error is known.";
  const inside = eventsInView();
  const events = inside.slice(0, MOST_EVENTS);
  const more =
    inside.length > MOST_EVENTS ? `The ${MOST_EVENTS} largest events are marked; zoom in for more.` : "";
  const length = durationText(1000 * measurement.span);
  const stack = `Each value stands for ${length}, so a drop that heals fast looks smaller than it was.`;
  const about = measurement.total.dvv ? `${band} ${stack}` : "There is no value.";
  panel("dvv", true, `${about} Times are UTC. ${hint} ${more}`);
  warnOfMeans("dvv", [measurement.total, view.stations.length && measurement.by_station, model?.curves]);
  const curve = (name, part, key, color) => {
    const value = column(part, part[key]);
    return line(name, cellsIn(part.axis, view.period), value, color, percent(value));
  };
  const traces = [
    ...view.stations.flatMap((name) => dvvTraces(name, estimates(measurement, name), colourOf(name))),
    ...(model ? curve(`model ${model.name}`, model.curves, "fitted", ORANGE) : []),
    ...(monitor?.curves ? curve("expected", monitor.curves, "expected", "#1b1b1b") : []),
    ...dvvTraces(measurement.by_station ? "all stations" : "dv/v", estimates(measurement), BLUE),
    eventTrace(events),
  ];
  const lines = events.slice(0, MOST_EVENT_LINES).map(({ time }) => upright(time, "#44444455"));
  timePlot("dvv", traces, "dv/v (%)", {
    shapes: [...shadedPeriods(), ...lines],
    yaxis2: { overlaying: "y", range: [0, 1], visible: false, fixedrange: true },
    showlegend: true,
  });
}

function drawScore() {
  const { monitor } = view;
  if (!panel("score", Boolean(monitor?.curves), "The dashed line is the threshold. Alarms are shaded red."))
    return;
  const score = column(monitor.curves, monitor.curves.score);
  const cells = cellsIn(monitor.curves.axis, view.period);
  const traces = line("score", cells, score, "#1b1b1b", (cell) => numberText(score(cell)));
  const threshold = monitor.threshold === null ? [] : [level(monitor.threshold, RED, "dash")];
  timePlot("score", traces, "Score", { shapes: [...shadedPeriods(), ...threshold] });
}

function drawTerms() {
  const part = view.model?.curves;
  if (!panel("terms", Boolean(part), part?.period.length ? `Fitted from ${part.period.join(" to ")}.` : ""))
    return;
  warnOfMeans("terms", [part]);
  const cells = cellsIn(part.axis, view.period);
  const traces = [["residual", part.residual], ...part.terms].flatMap(([name, packed], at) => {
    const value = column(part, packed);
    const color = at ? COLOURS[(at - 1) % COLOURS.length] : "#999999";
    return line(name, cells, value, color, percent(value), at > COLOURS.length ? { dash: "dash" } : {});
  });
  timePlot("terms", traces, "dv/v (%)", { showlegend: true });
}

function drawSeries() {
  const part = view.series?.curves;
  if (!panel("series", Boolean(part), part?.value ? "" : "It has no value in the period of dv/v.")) return;
  const [value, filled] = [column(part, part.value), column(part, part.filled)];
  const cells = cellsIn(part.axis, view.period);
  const unit = part.is_sum ? `${part.unit} in ${durationText(part.axis.step)}` : part.unit;
  // Rounding to the stored steps must not turn a dry day into a trace of rain.
  const decimals = part.value?.unit ? Math.min(Math.max(Math.floor(-Math.log10(part.value.unit)), 0), 12) : 6;
  const text = (cell) =>
    [
      `${numberText(Number(value(cell).toFixed(decimals)), 6)} ${literal(unit)}`,
      ...(filled(cell) ? ["a filled gap"] : []),
      ...(cell.isMean ? [cellText(cell)] : []),
    ].join("<br>");
  const [curve, lone] = line(view.series.name, cells, value, BLUE, text, part.is_sum ? { width: 0 } : {});
  timePlot("series", [curve, part.is_sum ? bars("", cells, value, BLUE) : lone], unit);
}

/** A map's coasts and borders. */
function outlinesOf(map) {
  const [x, y] = (map.outlines ?? [null, null]).map((packed) => Array.from(unpack(packed)));
  return { x, y, mode: "lines", line: { color: "#aaa", width: 1 }, hoverinfo: "skip" };
}

/** Equal distances both ways, around the stations. */
function mapLayout({ x, y, geographic }) {
  const [across, up] = [x, y].map((values) => [Math.min(...values), Math.max(...values)]);
  const margin = 0.15 * Math.max(across[1] - across[0], up[1] - up[0]) || (geographic ? 0.01 : 100);
  const framed = ([low, high]) => ({ range: [low - margin, high + margin], nticks: 5 });
  const scaleratio = geographic ? 1 / Math.max(Math.cos(((up[0] + up[1]) * Math.PI) / 360), 0.05) : 1;
  return {
    xaxis: axisTitled(geographic ? "Longitude (°)" : "East (m)", framed(across)),
    yaxis: axisTitled(geographic ? "Latitude (°)" : "North (m)", { ...framed(up), scaleanchor: "x", scaleratio }),
    margin: { l: 62, r: 8, t: 44, b: 38 },
    hovermode: "closest",
  };
}

/** The end of the map's colour scale: nearly the largest good dv/v of any station at any time. */
function colourLimit(part) {
  const [dvv, flag] = [reader(part.dvv), reader(part.flag)];
  const count = part.dvv ? part.dvv.bytes.length / part.dvv.size : 0;
  const sizes = new Float32Array(count).map((_, at) => (flag(at) ? NaN : Math.abs(dvv(at))));
  const sorted = sizes.filter(Number.isFinite).sort();
  return sorted[Math.floor(0.99 * sorted.length)] || 1;
}

function drawMap() {
  const { measurement } = view;
  const map = CONTENT.map ?? { names: [] };
  const placed = measurement.stations.filter((name) => map.names.includes(name));
  const unplaced = measurement.stations.length - placed.length;
  byId("stations-panel").hidden = !measurement.by_station;
  byId("map").hidden = !placed.length;
  byId("map-note").textContent = "No station has coordinates, so there is no map. Choose from the list.";
  if (!measurement.by_station || !placed.length) return;

  const cell = cellAt(measurement.by_station.axis, view.time);
  const stations = placed.map((name) => {
    const [series, at] = [estimates(measurement, name), map.names.indexOf(name)];
    const value = cell && series.flag(cell) === GOOD ? series.dvv(cell) : NaN;
    const text = [literal(name), ...(cell ? valuePhrases(series, cell) : ["no value"])].join("<br>");
    return { name, x: map.x[at], y: map.y[at], value, text };
  });
  const markers = (some, marker) => ({
    ...Object.fromEntries(["x", "y", "text"].map((key) => [key, some.map((one) => one[key])])),
    customdata: some.map(({ name }) => name),
    mode: "markers",
    hoverinfo: "text",
    marker: { size: placed.length > 50 ? 9 : 14, line: { color: "#333", width: 1 }, ...marker },
  });
  const known = stations.filter(({ value }) => Number.isFinite(value));
  const limit = (measurement.colourLimit ??= colourLimit(measurement.by_station));
  const chosen = stations.filter(({ name }) => view.stations.includes(name));
  const traces = [
    outlinesOf(map),
    markers(
      stations.filter((one) => !known.includes(one)),
      { color: GREY, symbol: "x-thin" },
    ),
    {
      ...markers(placed.length > MOST_LABELS ? [] : stations, { opacity: 0 }),
      mode: "markers+text",
      text: stations.map(({ name }) => literal(name)),
      textposition: "top center",
      hoverinfo: "skip",
    },
    markers(known, {
      color: known.map(({ value }) => value),
      colorscale: DIVERGING,
      reversescale: true,
      cmin: -limit,
      cmax: limit,
      colorbar: { orientation: "h", thickness: 8, y: 1, ypad: 2, title: { text: "dv/v (%)" } },
    }),
    {
      ...markers(chosen, {
        symbol: "circle-open",
        size: 22,
        color: chosen.map(({ name }) => colourOf(name)),
        line: { width: 3 },
      }),
      hoverinfo: "skip",
    },
  ];
  const shown = { ...map, x: stations.map(({ x }) => x), y: stations.map(({ y }) => y) };
  plot(
    "map",
    traces,
    { ...mapLayout(shown), uirevision: measurement.name },
    { plotly_click: (event) => toggleStation(event.points[0].customdata) },
  );
  byId("map-note").textContent = [
    `Choose up to ${COLOURS.length} stations to add to the plot.`,
    `Colour is dv/v${cell ? ` (${cellText(cell)})` : ""}, on one scale for all times. A cross has no good value.`,
    unplaced ? `Only in the list, for lack of coordinates: ${unplaced}.` : "",
  ].join(" ");
}

/** An image's row at the chosen time, and any other rows. ``along`` is the axis of lag or of trial dv/v. */
function drawRow(id, axis, image, { along, titles, others = [], shapes, note }) {
  const cell = cellAt(axis, view.time);
  panel(id, true, `${cell ? `Black: ${cellText(cell)}.` : "There are no data at the chosen time."} ${note}`);
  const places = Array.from(unpack(image.y));
  const across = along === "x" ? "y" : "x";
  const curve = (row, color) => ({
    [along]: places,
    [across]: Array.from(row),
    mode: "lines",
    line: { color, width: 1.2, shape: "spline" },
    hovertemplate: `%{${along}:.3g}: %{${across}:.2g}<extra></extra>`,
  });
  plot(
    id,
    [curve(meanRow(image, cell ? [cell] : []), "#1b1b1b"), ...others.map((row) => curve(row, "#e69f00"))],
    {
      [`${along}axis`]: axisTitled(titles[0], { range: [places[0], places.at(-1)] }),
      [`${across}axis`]: axisTitled(titles[1]),
      shapes,
      hovermode: along,
      uirevision: view.pair?.name,
    },
  );
}

/** A warning if the reader has chosen stations, and then a pair of none of them. */
function foreignNote(pair) {
  const isForeign = view.stations.length && !view.stations.some((name) => pair.stations.includes(name));
  return isForeign ? `This pair does not include ${view.stations.join(" or ")}.` : "";
}

function drawSimilarity() {
  const { measurement, pair } = view;
  const own = view.ownSimilarity ? pair?.similarity : null;
  const [image, axis] = own ? [own, pair.axis] : [measurement.similarity, measurement.similarity?.axis];
  panel("peak", false);
  if (!image?.z) return panel("similarity", false);
  const limits = image.z.low > 0.3 ? [image.z.low, image.z.low + 254 * image.z.unit] : [-1, 1];
  const colours = `${limits[0] > 0 ? "white" : "blue"} at ${numberText(limits[0], 2)} to red at ${numberText(limits[1], 2)}`;
  const station = view.stations.at(-1);
  const whose = own
    ? `A pair's zero may differ from that of all pairs. ${foreignNote(pair)}`
    : `The line is dv/v of all stations. ${station ? `This is all pairs together, not ${station} alone.` : ""}`;
  panel("similarity", true, `Correlation with the stretched reference, from ${colours}. ${whose}`);
  const series = estimates(measurement);
  const picks = line("dv/v", cellsIn(series.axis, view.period), series.dvv, "#1b1b1b", () => "", {
    width: 0.8,
  });
  const traces = [
    heatmap(axis, image, view.period, limits, stretchRows(image)),
    ...(own ? [] : picks.map((one) => ({ ...one, hoverinfo: "skip" }))),
  ];
  const y = unpack(image.y);
  timePlot("similarity", traces, "Trial dv/v (%)", {
    y: { range: [y[0], y.at(-1)] },
    hovermode: "closest",
    plot_bgcolor: "#ddd",
  });
  const cell = cellAt(series.axis, view.time);
  const picked = !own && cell && Number.isFinite(series.dvv(cell)) ? [level(series.dvv(cell), BLUE)] : [];
  const note = picked.length ? "Blue: the chosen value." : "";
  drawRow("peak", axis, image, {
    along: "y",
    titles: ["Trial dv/v (%)", "Similarity"],
    shapes: picked,
    note,
  });
}

function drawCorrelogram() {
  const { pair } = view;
  const lacking = view.stations.filter((name) => !pairOf(name));
  const absent = lacking.length ? `This page holds no correlogram of ${lacking.join(", ")}.` : "";
  panel("trace", false);
  byId("correlogram").hidden = !pair;
  if (!pair) return panel("correlogram", pairsShown().length > 0, absent);
  const lags = lagWindow(pair, view.lags);
  const notes = [
    foreignNote(pair),
    "As stored, before the measurement filters or smooths it. Red is positive, grey has no data, and green lines bound the coda.",
    lags.isCrowded ? "The screen cannot resolve so many lags: choose a part of them." : "",
    absent,
  ];
  panel("correlogram", true, notes.join(" "));
  const rows = lagRows(pair, lags);
  const range = [rows.places[0], rows.places.at(-1)];
  const bounds = pair.codas.flat().filter((lag) => range[0] <= lag && lag <= range[1]);
  timePlot("correlogram", [heatmap(pair.axis, pair, view.period, [-pair.limit, pair.limit], rows)], "Lag (s)", {
    y: { range, uirevision: `${view.resets} ${lags.name}` },
    shapes: bounds.map((lag) => level(lag, COLOURS[0])),
    hovermode: "closest",
    plot_bgcolor: "#ddd",
  });
  pair.mean ??= meanRow(
    pair,
    cellsOf(pair.axis).filter((cell) => cell.isMean || pair.axis.width === 1),
  );
  drawRow("trace", pair.axis, pair, {
    along: "x",
    titles: ["Lag (s)", "Correlation"],
    others: [pair.mean],
    shapes: pair.codas.map(([x0, x1]) => ({ ...shade([0, 0], `${COLOURS[0]}18`), x0, x1 })),
    note: "Orange: the mean over time. The coda is shaded.",
  });
}
