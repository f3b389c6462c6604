// Images over time: a similarity matrix, or a correlogram.

const IMAGE_COLUMNS = 500;
const IMAGE_ROWS = 500; // about the height of the tallest plot, in pixels
const LOBES = 3; // of the Lanczos kernel
const DIVERGING = [
  [0, "#2166ac"],
  [0.5, "#f7f7f7"],
  [1, "#b2182b"],
];
const SEQUENTIAL = [
  [0, "#f7f7f7"],
  [1, "#b2182b"],
];

/**
 * An image with as many columns as can be seen. Each is the mean of the cells in it. ``rows`` has the
 * ``places`` along y, at even steps, and the function ``from`` that takes a stored row to them.
 */
function heatmap(axis, image, [start, end], limits, rows) {
  const width = (end - start) / IMAGE_COLUMNS;
  const members = Array.from({ length: IMAGE_COLUMNS }, () => []);
  const overlap = Math.max(axis.span - axis.step, 0) / 2;
  for (const cell of cellsIn(axis, [start, end])) {
    const [from, to] = [cell.start + overlap, cell.end - overlap].map((time) => (time - start) / width);
    const first = Math.round(from) < Math.round(to) ? Math.round(from) : Math.floor(from);
    const stop = Math.min(Math.max(Math.round(to), first + 1), IMAGE_COLUMNS);
    for (let at = Math.max(first, 0); at < stop; at++) members[at].push(cell);
  }
  const { places } = rows;
  return {
    type: "heatmap",
    z: members.map((cells) => rows.from(meanRow(image, cells))),
    transpose: true,
    x0: stamp(start + width / 2),
    dx: width,
    y0: places[0],
    dy: (places.at(-1) - places[0]) / (places.length - 1),
    zmin: limits[0],
    zmax: limits[1],
    zsmooth: false, // smoothing mixes the colours, so that red beside blue turns purple
    colorscale: limits[0] > 0 ? SEQUENTIAL : DIVERGING,
    showscale: false,
    hoverongaps: false,
    hovertemplate: "%{x}<br>%{y:.3g}: %{z:.2g}<extra></extra>",
  };
}

/** The rows of a similarity matrix. Its stretches are even in ln(1 + dv/v), and an image must be in dv/v. */
function stretchRows(image) {
  const uneven = unpack(image.y);
  const step = (uneven.at(-1) - uneven[0]) / (uneven.length - 1);
  const places = Array.from(uneven, (_, at) => uneven[0] + at * step);
  let lower = 0;
  const between = places.map((place) => {
    while (lower < uneven.length - 2 && uneven[lower + 1] < place) lower++;
    return [lower, (place - uneven[lower]) / (uneven[lower + 1] - uneven[lower])];
  });
  return { places, from: (row) => between.map(([at, share]) => row[at] + share * (row[at + 1] - row[at])) };
}

/** The rows of a correlogram from sample ``first`` to ``last``, interpolated so that its waves keep their shape. */
function lagRows(image, { first, last }) {
  const lags = unpack(image.y);
  const step = (lags.at(-1) - lags[0]) / (lags.length - 1);
  const factor = Math.max(Math.round(IMAGE_ROWS / (last - first)), 1);
  const samples = Array.from({ length: factor * (last - first) + 1 }, (_, at) => first + at / factor);
  const kernels = samples.map((sample) => lanczos(sample, lags.length));
  const weighted = (row, { start, weights }) => {
    let sum = 0;
    for (let at = 0; at < weights.length; at++) sum += weights[at] * row[start + at];
    return sum;
  };
  return {
    places: samples.map((sample) => lags[0] + sample * step),
    from: (row) => kernels.map((kernel) => weighted(row, kernel)),
  };
}

/** The weights of the samples from ``start`` on, for a place between two of ``count`` samples. */
function lanczos(place, count) {
  const sinc = (x) => (x ? Math.sin(Math.PI * x) / (Math.PI * x) : 1);
  const start = Math.max(Math.floor(place) - LOBES + 1, 0);
  const stop = Math.min(Math.floor(place) + LOBES + 1, count);
  const distances = Array.from({ length: stop - start }, (_, at) => start + at - place);
  return { start, weights: distances.map((distance) => sinc(distance) * sinc(distance / LOBES)) };
}

const CLEAR_SAMPLES = 150; // of a correlogram, which a plot shows with several pixels each

/** The ranges of a pair's lags that the reader can choose: all, and parts that are short enough to be clear. */
function lagWindows(pair) {
  if (pair.windows) return pair.windows;
  const lags = unpack(pair.y);
  const end = lags.length - 1;
  const count = 2 * Math.ceil(end / CLEAR_SAMPLES / 2); // even, so that no part crosses zero lag
  const text = (at) => numberText(Number(lags[at].toFixed(2)));
  const parts = Array.from({ length: end > CLEAR_SAMPLES ? count : 0 }, (_, at) => {
    const [first, last] = [at, at + 1].map((edge) => Math.round((edge * end) / count));
    return { name: `${text(first)} to ${text(last)} s`, first, last };
  });
  pair.windows = [{ name: "all lags", first: 0, last: end, isCrowded: end > 2 * CLEAR_SAMPLES }, ...parts];
  return pair.windows;
}

/** The window of this name. Otherwise all lags, or of too many the part in which the coda starts. */
function lagWindow(pair, name) {
  const [all, ...parts] = lagWindows(pair);
  const lags = unpack(pair.y);
  const codaStart = pair.codas.at(-1).toSorted((one, other) => Math.abs(one) - Math.abs(other))[0];
  const usual = all.isCrowded ? (parts.find(({ last }) => lags[last] > codaStart) ?? parts.at(-1)) : all;
  return [all, ...parts].find((one) => one.name === name) ?? usual;
}
