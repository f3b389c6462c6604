// What the reader has chosen, the controls that change it, and the page's text. Names enter only as text.

const view = { stations: [], resets: 0, ownSimilarity: false };
const OVER_TIME = [drawDvv, drawScore, drawTerms, drawSeries, drawSimilarity, drawCorrelogram];
let pending = null;

function element(tag, text, properties = {}) {
  return Object.assign(document.createElement(tag), { textContent: text }, properties);
}

const monitorsOf = (measurement) => CONTENT.monitors.filter((one) => one.measurement === measurement.name);
const pairsShown = () => view.measurement.pairs?.shown ?? [];
const pairOf = (station) => pairsShown().find((pair) => pair.stations.includes(station));

/** The monitor's alarms, latest first, and the measurement's doubts. */
function markedPeriods() {
  const { measurement, monitor } = view;
  const marked = (kind, label, entry) => ({
    kind,
    label,
    text: entry.text,
    period: periodOf(entry, measurement),
  });
  return [
    ...(monitor?.alarms ?? [])
      .map((alarm) => (alarm.is_fault ? marked("doubt", "fault", alarm) : marked("alarm", "alarm", alarm)))
      .reverse(),
    ...measurement.doubts.map((doubt) =>
      marked("doubt", `${doubt.accepted ? "accepted doubt" : "doubt"}: ${doubt.cause}`, doubt),
    ),
  ];
}

/** Changes the view. The panels are then drawn one by one, so that the page answers in between. */
function change(changes) {
  Object.assign(view, changes);
  document.body.setAttribute("aria-busy", "true");
  const steps = [writeControls, OVER_TIME[0], drawMap, ...OVER_TIME.slice(1), writeValue];
  const next = () => {
    steps.shift()();
    if (steps.length) pending = setTimeout(next);
    else document.body.setAttribute("aria-busy", "false");
  };
  clearTimeout(pending);
  pending = setTimeout(next);
}

function showMeasurement(measurement, monitor = monitorsOf(measurement)[0]) {
  const stations = view.stations.filter((name) => measurement.by_station && measurement.stations.includes(name));
  change({
    measurement,
    monitor,
    model: modelFor(measurement, monitor),
    ...evidenceFor(measurement, stations),
    ...timesFor(measurement),
    resets: view.resets + 1,
  });
  const hasAside = measurement.by_station || pairsShown().length || measurement.similarity;
  document.querySelector("main").className = hasAside ? "with-aside" : "";
  writeMeasurement();
}

/** The reader's choice or the model on show, if it is fitted to this measurement. Else the monitor's, or the best. */
function modelFor({ models }, monitor) {
  const named = (name) => models.find((model) => model.name === name);
  const unasked = [view.model?.name, monitor?.model].map(named).find((model) => model && !model.ruled_out);
  return named(view.chosenModel) ?? unasked ?? models[0];
}

/** The pair that goes with some stations: one of the last of them, and never another station's. */
function evidenceFor(measurement, stations) {
  const all = measurement.pairs?.shown ?? [];
  const pairs = stations.length ? all.filter((pair) => pair.stations.includes(stations.at(-1))) : all;
  const pair = pairs.find(({ name }) => name === view.pair?.name) ?? pairs[0];
  return { stations, pair, ownSimilarity: Boolean(stations.length && pair?.similarity) };
}

function toggleStation(name) {
  const others = view.stations.filter((other) => other !== name);
  const isRemoved = others.length < view.stations.length;
  change(evidenceFor(view.measurement, isRemoved ? others : [...others, name].slice(-COLOURS.length)));
}

/** Fills a list. An entry's ``remark`` follows its name. */
function offer(id, entries, chosen, choose) {
  const list = byId(`${id}-choice`);
  const label = ({ name, remark }) => (remark ? `${name} (${remark})` : name);
  list.replaceChildren(...entries.map((entry, at) => new Option(label(entry), at)));
  list.selectedIndex = Math.max(entries.indexOf(chosen), 0);
  list.onchange = () => choose(entries[list.selectedIndex]);
}

function writeControls() {
  const { measurement, pair } = view;
  offer("measurement", CONTENT.measurements, measurement, (chosen) => showMeasurement(chosen));
  offer("score", monitorsOf(measurement), view.monitor, (monitor) => showMeasurement(measurement, monitor));
  offer("terms", measurement.models, view.model, (model) => change({ model, chosenModel: model.name }));
  offer("series", CONTENT.series, view.series, (series) => change({ series }));
  const pairs = pair ? pairsShown() : [{ name: "Choose a pair" }, ...pairsShown()];
  offer("correlogram", pairs, pair, (chosen) => change({ pair: chosen }));
  const windows = pair ? lagWindows(pair) : [];
  offer("lags", windows, pair && lagWindow(pair, view.lags), ({ name }) => change({ lags: name }));
  byId("lags-choice").hidden = windows.length < 2;
  const matrices = [{ name: "all pairs" }, ...(pair?.similarity ? [pair] : [])];
  offer("similarity", matrices, view.ownSimilarity && pair, (chosen) =>
    change({ ownSimilarity: chosen === pair }),
  );
  writeStations();
}

/** The list only picks a station, because the arrow keys change a closed list. The button or Enter adds it. */
function writeStations() {
  const names = view.measurement.stations.filter((name) => !view.stations.includes(name));
  const others = names.map((name) => ({ name }));
  const picked = others.find(({ name }) => name === view.pickedStation);
  const list = byId("station-choice");
  offer("station", others, picked, ({ name }) => (view.pickedStation = name));
  const add = () => names.length && toggleStation(names[list.selectedIndex]);
  byId("add-station").onclick = add;
  list.onkeydown = (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault();
    add();
  };
  list.disabled = byId("add-station").disabled = !names.length;
  const remover = (name) => {
    const button = element("button", `${name} ×`, { title: "Remove", onclick: () => toggleStation(name) });
    button.style.borderColor = colourOf(name);
    return button;
  };
  byId("chosen").replaceChildren(...view.stations.map(remover));
}

function writeValue() {
  const { measurement } = view;
  const told = [undefined, ...view.stations].map((station) => {
    const series = estimates(measurement, station);
    const cell = cellAt(series.axis, view.time);
    const what = cell
      ? `${cellText(cell)}: ${valuePhrases(series, cell).join(", ")}`
      : `${timeText(view.time)}: no data`;
    return element("div", `${station ?? measurement.name}, ${what}.`);
  });
  const lacks = !measurement.method
    ? "This dv/v was read from a table, so it has no similarity and no correlogram."
    : measurement.similarity
      ? ""
      : `The method ${measurement.method} stores no similarity matrix.`;
  byId("chosen-value").textContent = `Chosen: ${told[0].textContent}`;
  byId("value").replaceChildren(...told, element("div", lacks, { className: "note" }));
}

function writeMeasurement() {
  const { measurement } = view;
  byId("verdict").textContent = measurement.verdict
    ? `Measured by ${measurement.method}. The verdict is: ${measurement.verdict}.`
    : "Read from a table, so codaflow gives no verdict on it.";
  const items = markedPeriods().map(({ kind, label, text, period: [start, end] }) => {
    const margin = Math.max(end - start, 10000 * measurement.span);
    const onclick = () => {
      view.time = start + 500 * measurement.span;
      showPeriod(start - margin, end + margin);
    };
    const item = element("li", "", { className: kind });
    item.append(
      element("button", `${label}, ${timeText(start)}`, { title: "Zoom to it", onclick }),
      " ",
      text,
    );
    return item;
  });
  byId("periods").replaceChildren(...items);
  byId("thinned").replaceChildren(...omissions().map((text) => element("li", text)));
}

/** What the page holds of this measurement, where that is less than the result files hold. */
function omissions() {
  const { measurement } = view;
  const pairs = pairsShown();
  const widest = pairs.toSorted((one, other) => other.axis.width - one.axis.width)[0];
  const means = [
    ["dv/v", measurement.total],
    ["The stations' dv/v", measurement.by_station],
    ...measurement.models.map(({ name, curves }) => [`The model ${name}`, curves]),
    ...monitorsOf(measurement).map(({ name, curves }) => [
      `The monitor ${name} (its score is the largest)`,
      curves,
    ]),
    ...CONTENT.series.map(({ name, curves }) => [`The series ${name}`, curves]),
    ["The similarity of all pairs", measurement.similarity],
    ["The pairs' correlograms and similarity", widest],
  ].filter(([, part]) => part?.axis.width > 1);
  const largest = (strides) => Math.max(1, ...strides.filter(Boolean));
  const stretches = largest([measurement.similarity?.stride]);
  const lags = largest(pairs.map(({ stride }) => stride));
  return [
    ...means.map(
      ([name, { axis }]) =>
        `${name}: means over up to ${durationText(axis.width * axis.step)}, except for the last ${axis.single} values.`,
    ),
    means.length &&
      "A mean of dv/v leaves out values of low coherence if it has others. Its error is the mean of their errors.",
    measurement.pairs &&
      pairs.length < measurement.pairs.of &&
      `The page holds the correlograms of ${pairs.length} of the ${measurement.pairs.of} pairs. All are in correlograms/.`,
    pairs.length &&
      `Correlograms end soon after the coda, and strong direct waves are clipped.${lags > 1 ? ` One lag in ${lags} is kept.` : ""}`,
    pairs.some((pair) => pair.is_cut) &&
      "Where there are too many lags, a correlogram shows one side, from the start of the coda.",
    measurement.similarity &&
      pairs.length &&
      !pairs[0].similarity &&
      "The pairs' own similarity was not kept (keep_pairs), so only that of all pairs is shown.",
    stretches > 1 && `The similarity keeps one trial dv/v in ${stretches}.`,
    ...CONTENT.events.map(
      ({ name, list }) =>
        list.time.length < list.of &&
        `The catalogue ${name}: the largest ${list.time.length} of ${list.of} events.`,
    ),
    CONTENT.series.length + CONTENT.events.length + measurement.models.length &&
      "Series, events and a model's predictions are left out before and after the period of dv/v.",
    "Curves are rounded to 1 part in 65,000 of their range, and images and coherence to 1 in 250. For calculations, use the result files.",
  ].filter(Boolean);
}

/** An old page must not say that all is well, even if it stays open. */
function markWhenOutdated(card, monitor) {
  if (monitor.state === "late" || !monitor.due) return;
  // One long timer would stand still while the device sleeps.
  if (Date.now() < Date.parse(monitor.due)) return setTimeout(markWhenOutdated, 1000, card, monitor);
  card.append(
    element("p", `By this device's clock, a newer value was due by ${timeText(Date.parse(monitor.due))}.`),
  );
  if (monitor.state !== "ok") return;
  card.classList.replace("ok", "late");
  card.querySelector(".state").textContent = "OUT OF DATE";
}

function start() {
  const watched = (monitor) => CONTENT.measurements.find(({ name }) => name === monitor.measurement);
  listenForTimes();
  for (const button of document.querySelectorAll("[data-monitor]")) {
    const monitor = CONTENT.monitors[button.dataset.monitor];
    markWhenOutdated(button.closest(".monitor"), monitor);
    button.onclick = () => {
      showMeasurement(watched(monitor), monitor);
      document.querySelector("main").scrollIntoView();
    };
  }
  let width = innerWidth;
  addEventListener("resize", () => {
    if (innerWidth !== width && view.measurement) change({});
    if (innerWidth !== width && networkView.network) chooseInNetwork({});
    width = innerWidth;
  });
  byId("networks").hidden = !CONTENT.networks.length;
  if (CONTENT.networks.length) showNetwork(CONTENT.networks[0]);
  if (!CONTENT.measurements.length) return document.body.setAttribute("aria-busy", "false");
  document.querySelector("main").hidden = false;
  view.series = CONTENT.series.find(({ curves }) => curves.is_sum) ?? CONTENT.series[0];
  const worst = CONTENT.monitors.find(watched);
  showMeasurement(worst ? watched(worst) : CONTENT.measurements[0], worst);
}

start();
