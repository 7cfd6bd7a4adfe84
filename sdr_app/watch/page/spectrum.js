// A run's power levels, with the noise floor and the threshold. Each chart returns its caption.

import { megahertz } from "./parts.js";
import { colour, labelled, Plot } from "./plot.js";

const GUIDES = "The dashed line is the noise floor. The dotted line is the threshold";

export function levelRange(levels, leastSpan = 20) {
  const low = 5 * Math.floor(Math.min(...levels) / 5 - 0.4);
  return [low, Math.max(5 * Math.ceil(Math.max(...levels) / 5 + 0.2), low + leastSpan)];
}

/** Draw one level across each channel, for channels that lie at 0, 1, 2 and so on. */
export const steps = (levels) =>
  levels.flatMap((level, channel) => [
    [channel - 0.5, level],
    [channel + 0.5, level],
  ]);

function drawGuides(plot, floors, thresholds) {
  plot.line(floors, colour("quiet"), 2, [8, 5]);
  plot.line(thresholds, colour("bad"), 2.5, [2, 4]);
}

export function drawSpectrum(canvas, run) {
  return run.spectrum ? drawCapture(canvas, run) : drawPowers(canvas, run);
}

function drawCapture(canvas, { spectrum, channels }) {
  const { channel, levels_db: levels } = spectrum;
  const guides = [channels.floors_db[channel], channels.thresholds_db[channel]];
  const hasGuides = guides[0] !== undefined;
  const half = channels.width_hz / 2e3;
  const shown = hasGuides ? [guides[0] - 5, guides[0] + 15, ...guides] : [];
  const plot = new Plot(canvas, [-half, half], levelRange([...levels, ...shown]));
  const offset = (bin) => half * ((2 * bin + 1) / levels.length - 1);
  const points = levels.map((level, bin) => [offset(bin), level]);
  plot.line(points, colour("user-0"), 2);
  if (hasGuides) {
    const across = (level) => [-half, half].map((end) => [end, level]);
    drawGuides(plot, ...guides.map(across));
  }
  const centre = `kHz from ${megahertz(channels.frequencies_hz[channel])} MHz`;
  plot.axes(centre, labelled(plot.xTicks()), "dBFS", labelled(plot.yTicks()));
  const which = spectrum.is_live ? "The latest capture" : "The strongest capture around this time";
  const guide = hasGuides ? ` ${GUIDES}, which applies to the channel's mean power.` : "";
  return `${which}, on channel ${channel}.${guide}`;
}

function drawPowers(canvas, { rows, channels, slot }) {
  const measured = rows.filter((row) => row.power_db !== null);
  const latest = new Map(measured.map((row) => [row.channel, row]));
  const { floors_db: floors, thresholds_db: thresholds } = channels;
  const shown = [...measured.map((row) => row.power_db), ...floors, ...thresholds];
  const range = shown.length ? levelRange(shown) : [-60, -40];
  const plot = new Plot(canvas, [-0.5, channels.count - 0.5], range);
  const width = Math.max(2, Math.min((0.6 * plot.width) / channels.count, 4 * plot.font));
  for (const [channel, row] of latest) {
    const bar = [range[0], row.power_db].map((level) => [channel, level]);
    plot.line(bar, colour(row.slot === slot ? "user-0" : "grid"), width);
  }
  drawGuides(plot, steps(floors), steps(thresholds));
  plot.axes("Channel", labelled(plot.xTicks(1)), "dBFS", labelled(plot.yTicks()));
  const bars = "The bold bar is the power in this slot. Faint bars are recently visited channels.";
  return `${bars} ${floors.length ? `${GUIDES}.` : ""}`;
}
