// Traces and layouts for Plotly.

const BLUE = "#0072b2";
const ORANGE = "#d55e00";
const GREY = "#777777";
const RED = "#c1121f";
const COLOURS = ["#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6b4c9a", "#8c510a"];
const IS_TOUCH = matchMedia("(pointer: coarse)").matches; // there, a drag must scroll the page

// The browser repeats a tap as a click. Plotly would count both, and would take the end of a scroll for a tap.
if (IS_TOUCH)
  addEventListener("touchstart", (event) => event.stopPropagation(), { capture: true, passive: true });

const byId = (id) => document.getElementById(id);

/** Plotly reads some HTML in its labels, so every name passes through this. */
function literal(text) {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

/** Plotly takes a number as a time in the reader's zone in some places. It leaves text as it is. */
const stamp = (time) => new Date(time).toISOString().slice(0, -1);
const unstamp = (text) => {
  const [day, clock = "00"] = text.split(/[ T]/);
  return Date.parse(`${day}T${clock.length < 3 ? `${clock}:00` : clock}Z`);
};
const middleOf = (cell) => (cell.stamp ??= stamp(cell.middle));

/** Cells with a value, in unbroken runs. */
function runsOf(cells, value) {
  const runs = [];
  let isOpen = false;
  for (const cell of cells) {
    const isKnown = Number.isFinite(value(cell));
    if (isKnown && (!isOpen || cell.afterGap)) runs.push([]);
    if (isKnown) runs.at(-1).push(cell);
    isOpen = isKnown;
  }
  return runs;
}

/** A line that leaves gaps open. Values that stand alone are dots, and so are all when there are few. */
function line(name, cells, value, color, text, style = {}) {
  const runs = runsOf(cells, value);
  const points = runs.flatMap((run) => [...run, null]);
  const dotted = cells.length < 100 ? runs.flat() : runs.filter((run) => run.length === 1).flat();
  const shared = { name: literal(name), legendgroup: name };
  return [
    {
      ...shared,
      x: points.map((cell) => cell && middleOf(cell)),
      y: points.map((cell) => cell && value(cell)),
      text: points.map((cell) => cell && text(cell)),
      hoverinfo: "x+text+name",
      mode: "lines",
      line: { color, width: 1.3, ...style },
    },
    { ...dots(dotted, value, { color, size: 4 }), ...shared, showlegend: false, hoverinfo: "skip" },
  ];
}

function dots(cells, value, marker) {
  return { x: cells.map(middleOf), y: cells.map(value), mode: "markers", marker };
}

/** Closed shapes, each given by its corners as [time, value]. */
function areas(name, shapes, fillcolor) {
  const corners = shapes.flatMap((shape) => [...shape, [null, null]]);
  const [x, y] = [0, 1].map((axis) => corners.map((corner) => corner[axis]));
  const unlisted = { showlegend: false, hoverinfo: "skip", legendgroup: name };
  return { x, y, mode: "lines", line: { width: 0 }, fill: "toself", fillcolor, ...unlisted };
}

function errorBand(name, cells, value, error, color) {
  const shapes = runsOf(cells, (cell) => value(cell) + error(cell)).map((run) => {
    const places = run.length > 1 ? run.map((cell) => [middleOf(cell), cell]) : edgesOf(run);
    const side = (sign) => places.map(([time, cell]) => [time, value(cell) + sign * error(cell)]);
    return [...side(1), ...side(-1).reverse()];
  });
  return areas(name, shapes, `${color}40`);
}

const edgesOf = (run) => run.flatMap((cell) => [cell.start, cell.end].map((time) => [stamp(time), cell]));

/** Amounts such as rain. One outline is much faster to draw than a bar for each. */
function bars(name, cells, value, color) {
  const shapes = runsOf(cells, value).map((run) => {
    const top = edgesOf(run).map(([time, cell]) => [time, value(cell)]);
    return [[top[0][0], 0], ...top, [top.at(-1)[0], 0]];
  });
  return { ...areas(name, shapes, color), line: { color, width: 0.5 } };
}

function shade([start, end], fillcolor) {
  const whole = { yref: "paper", y0: 0, y1: 1, layer: "below" };
  return { type: "rect", x0: stamp(start), x1: stamp(end), fillcolor, line: { width: 0 }, ...whole };
}

function upright(time, color, dash = "solid") {
  const place = { x0: stamp(time), x1: stamp(time), yref: "paper", y0: 0, y1: 1 };
  return { type: "line", ...place, line: { color, width: 1, dash } };
}

function level(y, color, dash = "solid") {
  return { type: "line", xref: "paper", x0: 0, x1: 1, y0: y, y1: y, line: { color, width: 1.5, dash } };
}

function axisTitled(text, more = {}) {
  const frame = { showline: true, mirror: true, linecolor: "#999", gridcolor: "#eee", zeroline: false };
  return { title: { text: literal(text), standoff: 6 }, ...frame, ...more };
}

/** The traces of one entry of a legend share this. */
const curveOf = (trace) => trace.legendgroup || trace.name;

/** Hides or shows a curve by its name. Plotly would remember only its place, which changes. */
function toggleCurve(element, trace) {
  const hidden = element.hiddenCurves;
  if (!hidden.delete(curveOf(trace))) hidden.add(curveOf(trace));
  Plotly.restyle(element, { visible: element.data.map((one) => visibility(element, one)) });
  return false; // so Plotly does nothing more
}

const visibility = (element, trace) => (element.hiddenCurves.has(curveOf(trace)) ? "legendonly" : true);

/** Draws or redraws a plot. ``listeners`` are by Plotly's names of events, and are attached once. */
function plot(id, traces, layout, listeners = {}) {
  const element = byId(id);
  const isNew = !element.data;
  element.hiddenCurves ??= new Set();
  Plotly.react(
    element,
    traces.map((trace) => ({ ...trace, visible: visibility(element, trace) })),
    {
      width: element.clientWidth,
      height: element.clientHeight,
      margin: { l: 54, r: 8, t: 8, b: 38 },
      font: { family: "system-ui, sans-serif", size: 12, color: "#1b1b1b" },
      legend: {
        orientation: "h",
        x: 0,
        y: 1,
        yanchor: "bottom",
        bgcolor: "#ffffff00",
        tracegroupgap: 0,
        maxheight: 0.3,
        itemdoubleclick: false,
      },
      hoverlabel: { namelength: 24, bgcolor: "#ffffffee", font: { color: "#1b1b1b" } },
      showlegend: false,
      dragmode: IS_TOUCH ? false : "zoom",
      ...layout,
    },
    { displayModeBar: false, showTips: false, doubleClick: "autosize" },
  );
  if (!isNew) return;
  element.on("plotly_legendclick", ({ data, curveNumber }) => toggleCurve(element, data[curveNumber]));
  Object.entries(listeners).forEach(([event, listener]) => element.on(event, listener));
}
