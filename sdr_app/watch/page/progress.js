// The throughput so far, with the interval that theory predicts for each number of slots.

import { colour, labelled, Plot } from "./plot.js";

const POINTS = 80;

/** The prediction's interval narrows with the square root of the number of slots. */
export function intervalAt(run, slots) {
  const { throughput, low, high, slots: predictedFor } = run.prediction;
  const wider = Math.sqrt(predictedFor / slots);
  return [
    Math.max(throughput - wider * (throughput - low), 0),
    Math.min(throughput + wider * (high - throughput), run.most_throughput),
  ];
}

/** Draw the chart, and return its caption. */
export function drawProgress(canvas, run) {
  const end = Math.max(run.slot + 1, 50);
  const plot = new Plot(canvas, [0, end], [0, run.most_throughput]);
  const hasBand = run.prediction && run.has_steady_users;
  if (hasBand) {
    const slots = Array.from({ length: POINTS }, (_, n) =>
      Math.max(1, end * (n / (POINTS - 1)) ** 2),
    );
    const edge = (side) => slots.map((count) => [count, intervalAt(run, count)[side]]);
    plot.area([...edge(0), ...edge(1).reverse()], colour("grid"));
    const mean = [0, end].map((count) => [count, run.prediction.throughput]);
    plot.line(mean, colour("quiet"), 2, [8, 5]);
  }
  plot.line(run.curve, colour("user-0"), 3);
  plot.axes("Slots", labelled(plot.xTicks(1)), "Throughput", labelled(plot.yTicks()));
  if (!hasBand) {
    return "The throughput so far.";
  }
  const length = run.prediction.slots.toLocaleString("en");
  const interval =
    "The shaded area is the prediction's 99% confidence interval, which narrows over time.";
  const prediction = `The dashed line is the prediction for ${length} slots.`;
  return `The solid line is the throughput so far. ${prediction} ${interval}`;
}
