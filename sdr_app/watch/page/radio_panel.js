// A radio's spectrum and waterfall. Channels are drawn side by side, without the gaps between them.

import { megahertz, newPanel, setFigures, setItems, setText } from "./parts.js";
import { colour, labelled, Plot } from "./plot.js";
import { levelRange, steps } from "./spectrum.js";

const LEAST_SPAN_DB = 20;
// The colours from the noise floor to the strongest level. Each is lighter than the one before, so
// the scale can be read without colour vision.
const RAMP = [
  [10, 12, 40],
  [60, 60, 150],
  [30, 150, 150],
  [150, 215, 70],
  [255, 250, 190],
];

export class RadioPanel {
  #parts = newPanel("radio");

  show(radio) {
    const parts = this.#parts;
    setText(parts.title, `Watching ${radio.name}`);
    setText(parts.stage, radio.stage);
    if (!radio.waterfall) {
      setItems(parts.warnings, radio.warnings);
      return;
    }
    const clipped = radio.clipped_shares.flatMap((share, channel) => (share ? [channel] : []));
    setItems(parts.warnings, [...clippingWarnings(clipped), ...radio.warnings]);
    setFigures(parts.figures, figuresOf(radio));
    drawLevels(parts.spectrum, radio, clipped);
    setText(parts["waterfall-caption"], drawWaterfall(parts.waterfall, radio));
  }
}

function clippingWarnings(channels) {
  const named = channels.slice(0, 8).join(", ") + (channels.length > 8 ? " and more" : "");
  const where = `channel${channels.length > 1 ? "s" : ""} ${named}`;
  const warning = `The receiver is overloaded and clips on ${where}. Lower --gain-db.`;
  return channels.length ? [warning] : [];
}

function figuresOf({ floors_db: floors, peaks_db: peaks, clipped_shares: clipped }) {
  const [lowest, highest] = [Math.min(...floors), Math.max(...floors)];
  return [
    [
      "Noise floor, dBFS",
      lowest.toFixed(1),
      `on the quietest channel; ${highest.toFixed(1)} on the noisiest`,
    ],
    ["Strongest, dBFS", Math.max(...peaks).toFixed(1), "in the waterfall"],
    ["Clipping", `${(100 * Math.max(...clipped)).toFixed(0)}%`, "of sweeps, on the worst channel"],
  ];
}

function channelPlot(canvas, radio, yRange) {
  return new Plot(canvas, [-0.5, radio.frequencies_hz.length - 0.5], yRange);
}

function drawAxes(plot, radio, yLabel, ys) {
  const { frequencies_hz: centres, width_hz: width } = radio;
  const places = plot.xTicks(centres.length > 2 ? 1 : 0.2).filter((x) => Math.abs(x % 1) !== 0.5);
  const hertz = (x) => centres[Math.round(x)] + (x - Math.round(x)) * width;
  const xs = places.map((x) => [x, megahertz(hertz(x))]);
  for (let edge = 0.5; edge < centres.length - 1 && centres.length <= 40; edge++) {
    const ends = plot.yRange.map((y) => [edge, y]);
    plot.line(ends, colour("truth"), 1);
  }
  plot.axes(`MHz. Each channel is ${megahertz(width)} MHz wide`, xs, yLabel, ys);
}

function drawLevels(canvas, radio, clipped) {
  const floor = Math.min(...radio.floors_db);
  const plot = channelPlot(canvas, radio, levelRange([floor - 5, ...radio.peaks_db]));
  const bins = radio.spectrum_db.length / radio.frequencies_hz.length;
  const placed = (levels) => levels.map((level, bin) => [(bin + 0.5) / bins - 0.5, level]);
  plot.line(placed(radio.peaks_db), colour("strong"), 1);
  plot.line(placed(radio.spectrum_db), colour("user-0"), 2);
  plot.line(steps(radio.floors_db), colour("ink"), 2, [8, 5]);
  drawAxes(plot, radio, "dBFS", labelled(plot.yTicks()));
  plot.context.fillStyle = colour("bad");
  for (const channel of clipped) {
    plot.context.fillText("\u25bc", plot.x(channel), plot.top + 0.6 * plot.font);
  }
}

function rampAt(share) {
  const place = Math.min(Math.max(share, 0), 1) * (RAMP.length - 1);
  const below = Math.min(Math.floor(place), RAMP.length - 2);
  return RAMP[below].map((low, part) => low + (place - below) * (RAMP[below + 1][part] - low));
}

/** Draw the waterfall, and return its caption. */
function drawWaterfall(canvas, radio) {
  const { codes, lowest_db: lowestDb, step_db: stepDb, most_rows: mostRows } = radio.waterfall;
  const low = Math.round(Math.min(...radio.floors_db) - 3);
  const high = Math.round(Math.max(...radio.peaks_db, low + LEAST_SPAN_DB));
  const colours = Array.from({ length: 256 }, (_, code) => [
    ...rampAt((lowestDb + stepDb * code - low) / (high - low)),
    255,
  ]);
  const [bytes, image] = [atob(codes), new ImageData(radio.spectrum_db.length, mostRows)];
  for (let cell = 0; cell < bytes.length; cell++) {
    image.data.set(colours[bytes.charCodeAt(cell)], 4 * cell);
  }
  const picture = new OffscreenCanvas(image.width, image.height);
  picture.getContext("2d").putImageData(image, 0, 0);
  const plot = channelPlot(canvas, radio, [mostRows, 0]);
  plot.context.imageSmoothingEnabled = image.width > plot.width;
  plot.context.drawImage(picture, plot.left, plot.top, plot.width, plot.height);
  drawAxes(plot, radio, "Sweeps ago", labelled(plot.yTicks(20)));
  const scale = `The darkest colour is ${low} dBFS, and the lightest is ${high} dBFS.`;
  return `The latest sweep is at the top. ${scale}`;
}
