// The models of each station: a quantity on a map and by station, and the fit of the chosen station.

const networkView = {};

function chooseInNetwork(changes) {
  Object.assign(networkView, changes);
  const { network, quantity, station } = networkView;
  offer("network", CONTENT.networks, network, showNetwork);
  offer("quantity", network.quantities, quantity, (chosen) => chooseInNetwork({ quantity: chosen }));
  const stations = network.stations.map((name, at) => ({
    name,
    at,
    remark: network.flags[at].includes("doubtful_dvv") && "doubted",
  }));
  offer("station-fit", stations, stations[station], ({ at }) => chooseInNetwork({ station: at }));
  byId("networks").className = network.map ? "with-aside" : "";
  drawQuantity();
  drawNetworkMap();
  drawStationFit();
}

/** Keeps the chosen quantity and station, if the model has them too. */
function showNetwork(network) {
  const quantity = network.quantities.find(({ name }) => name === networkView.quantity?.name);
  const same = network.stations.indexOf(networkView.network?.stations[networkView.station]);
  const firstFitted = network.quantities[0].value.findIndex((value) => value !== null);
  chooseInNetwork({
    network,
    quantity: quantity ?? network.quantities[0],
    station: same < 0 ? firstFitted : same,
  });
}

function quantityText({ value, low, high, unit }, at) {
  if (value[at] === null) return "no value";
  const interval = low ? ` (${numberText(low[at])} to ${numberText(high[at])})` : "";
  return `${numberText(value[at])}${interval} ${unit}`.trim();
}

/** A marker for each of the stations at these places in the list. A click chooses one. */
function stationMarkers(places, x, y, marker) {
  const { network, quantity } = networkView;
  return {
    x: places.map(x),
    y: places.map(y),
    customdata: places,
    text: places.map((at) => `${literal(network.stations[at])}: ${literal(quantityText(quantity, at))}`),
    mode: "markers",
    hoverinfo: "text",
    marker,
  };
}

const ON_STATION = { plotly_click: ({ points }) => chooseInNetwork({ station: points[0].customdata }) };
const CHOSEN = { symbol: "circle-open", size: 18, color: ORANGE, line: { width: 2 } };
const titleOf = ({ name, unit }) => (unit ? `${name} (${unit})` : name);

function drawQuantity() {
  const { network, quantity, station } = networkView;
  const { value, low, high } = quantity;
  const all = network.stations.map((_, at) => at);
  panel("quantity", true, `${low ? "The bars are 95 % intervals. " : ""}Click a station to see its fit.`);
  const [x, y] = [(at) => at, (at) => value[at]];
  const bars = low && {
    array: all.map((at) => (high[at] ?? value[at]) - value[at]),
    arrayminus: all.map((at) => value[at] - (low[at] ?? value[at])),
    width: 0,
    thickness: 1,
    color: BLUE,
  };
  const named = all.filter((at) => at % Math.ceil(all.length / 30) === 0);
  const ticks = { tickvals: named, ticktext: named.map((at) => literal(network.stations[at])) };
  plot(
    "quantity",
    [
      { ...stationMarkers(all, x, y, { color: BLUE, size: all.length > 100 ? 4 : 7 }), error_y: bars },
      stationMarkers([station], x, y, CHOSEN),
    ],
    {
      xaxis: axisTitled("", { ...ticks, automargin: true }),
      yaxis: axisTitled(titleOf(quantity), { automargin: true }),
      hovermode: "closest",
      uirevision: `${network.name} ${quantity.name}`,
    },
    ON_STATION,
  );
}

function drawNetworkMap() {
  const { network, quantity, station } = networkView;
  const { map } = network;
  if (!panel("network-map", Boolean(map), "A cross is a station without a value.")) return;
  const onMap = new Map(map.names.map((name, place) => [name, place]));
  const placed = network.stations.map((_, at) => at).filter((at) => onMap.has(network.stations[at]));
  const [x, y] = [map.x, map.y].map((axis) => (at) => axis[onMap.get(network.stations[at])]);
  const known = placed.filter((at) => quantity.value[at] !== null);
  const values = known.map((at) => quantity.value[at]);
  const sorted = values.toSorted((one, other) => one - other);
  const trimmed = Math.floor(0.02 * sorted.length);
  const size = placed.length > 50 ? 8 : 13;
  const outline = { color: "#333", width: 1 };
  const traces = [
    outlinesOf(map),
    stationMarkers(
      placed.filter((at) => quantity.value[at] === null),
      x,
      y,
      { symbol: "x-thin", size, line: outline },
    ),
    stationMarkers(known, x, y, {
      color: values,
      colorscale: "Viridis",
      cmin: sorted[trimmed],
      cmax: sorted.at(-1 - trimmed),
      colorbar: { orientation: "h", thickness: 8, y: 1, ypad: 2 },
      size,
      line: outline,
    }),
    stationMarkers(placed.includes(station) ? [station] : [], x, y, CHOSEN),
  ];
  plot("network-map", traces, { ...mapLayout(map), uirevision: network.name }, ON_STATION);
}

function drawStationFit() {
  const { network, station } = networkView;
  const { curves } = network;
  const { axis } = curves;
  const notes = [
    ...network.quantities.map((quantity) => `${quantity.name}: ${quantityText(quantity, station)}.`),
    network.flags[station] && `Flags: ${network.flags[station]}`,
  ];
  const thinned = `The curves are means over up to ${durationText(axis.width * axis.step)}, except for the last ${axis.single} values.`;
  panel("station-fit", true, [axis.width > 1 && thinned, ...notes].filter(Boolean).join(" "));
  const curve = (name, packed, color, style) => {
    const value = column(curves, packed, station);
    return line(name, cellsOf(axis), value, color, percent(value), style);
  };
  const terms = curves.terms.flatMap(([name, packed], at) =>
    curve(name, packed, COLOURS[at % COLOURS.length], { width: 1 }),
  );
  plot(
    "station-fit",
    [...terms, ...curve("observed", curves.observed, "#1b1b1b"), ...curve("fitted", curves.fitted, BLUE)],
    {
      xaxis: axisTitled("", { type: "date" }),
      yaxis: axisTitled("dv/v (%)"),
      showlegend: true,
      hovermode: "x unified",
      uirevision: `${network.name} ${station}`,
    },
  );
}
