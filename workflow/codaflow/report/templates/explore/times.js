// The period that the plots show and the chosen time, with the mouse, the keys and the buttons that change them.

const KEY_STEPS = { ArrowLeft: -1, ArrowRight: 1, PageUp: -30, PageDown: 30, Home: -Infinity, End: Infinity };
const lastPress = { time: null, isDouble: false }; // ``time`` was the chosen time before it

function wholePeriod({ period: [start, end] }) {
  return [start, end + 0.01 * (end - start)];
}

/** The period nearest to this one that lies within a measurement's, and holds a few of its values. */
function periodWithin(measurement, [start, end]) {
  const [first, last] = wholePeriod(measurement);
  const length = Math.min(Math.max(end - start, 3000 * measurement.span), last - first);
  const from = Math.max(Math.min((start + end - length) / 2, last - length), first);
  return [from, from + length];
}

function cellsWithValue(measurement) {
  const series = estimates(measurement);
  return cellsOf(series.axis).filter((cell) => Number.isFinite(series.dvv(cell)));
}

const latestTime = (measurement) => cellsWithValue(measurement).at(-1)?.middle ?? measurement.period[0];

/** The period and the time for another measurement: the reader's own, as far as it has data there. */
function timesFor(measurement) {
  const times = { period: wholePeriod(measurement), time: latestTime(measurement) };
  if (!view.measurement) return times;
  const [first, last] = measurement.period;
  const [start, end] = view.period;
  const [wholeStart, wholeEnd] = wholePeriod(view.measurement);
  const isZoomed = end - start < 0.999 * (wholeEnd - wholeStart);
  if (isZoomed && start < last && first < end) times.period = periodWithin(measurement, view.period);
  const isChosen = view.time !== latestTime(view.measurement);
  if (isChosen && first <= view.time && view.time < last) times.time = view.time;
  return times;
}

/** Shows a period, and fits the y axes to it. */
function showPeriod(start, end) {
  change({ period: periodWithin(view.measurement, [start, end]), resets: view.resets + 1 });
}

function showAll() {
  showPeriod(...wholePeriod(view.measurement));
}

/** After a drag in any plot over time. The y range of a box stays. */
function zoomed(event) {
  if (event["xaxis.autorange"]) return showAll();
  const ends = [0, 1].map((end) => event[`xaxis.range[${end}]`]);
  if (!ends.some(Boolean)) return;
  const period = ends.map((text, end) => (text ? unstamp(text) : view.period[end]));
  change({ period: periodWithin(view.measurement, period) });
}

function zoomBy({ days, scale, shift }) {
  const [start, end] = view.period;
  if (days === "Infinity") return showAll();
  if (shift) return showPeriod(start + shift * (end - start), end + shift * (end - start));
  const centre = start <= view.time && view.time <= end ? view.time : (start + end) / 2;
  const half = (days ? days * DAY : scale * (end - start)) / 2;
  showPeriod(centre - half, centre + half);
}

function clicked(event) {
  if (!lastPress.isDouble) change({ time: unstamp(event.points[0].x) });
}

/** A double click zooms out. Its first click has chosen a time, which is taken back. */
function pressed(event) {
  if (!event.target.closest(".nsewdrag")) return; // not on the data, but on the legend or an axis
  event.currentTarget.focus({ preventScroll: true });
  lastPress.isDouble = event.detail > 1;
  if (!lastPress.isDouble) {
    lastPress.time = view.time;
    return;
  }
  view.time = lastPress.time;
  showAll();
}

/** A key moves the chosen time from value to value. The period follows it. */
function keyPressed(event) {
  const steps = KEY_STEPS[event.key];
  const cells = cellsWithValue(view.measurement);
  if (!steps || !cells.length || event.altKey || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  const now = cellAt(view.measurement.total.axis, view.time)?.middle ?? view.time;
  const before = cells.findLastIndex((cell) => (steps > 0 ? cell.middle <= now : cell.middle < now));
  const wanted = steps > 0 ? before + steps : before + 1 + steps;
  const time = cells[Math.min(Math.max(wanted, 0), cells.length - 1)].middle;
  change({ time });
  const [start, end] = view.period;
  if (time < start || time > end) showPeriod(time - (end - start) / 2, time + (end - start) / 2);
}

function listenForTimes() {
  for (const button of document.querySelectorAll("#zoom button"))
    button.onclick = () => zoomBy(button.dataset);
  for (const plot of document.querySelectorAll(".over-time")) {
    plot.addEventListener("mousedown", pressed, { capture: true });
    plot.addEventListener("keydown", keyPressed);
  }
}
