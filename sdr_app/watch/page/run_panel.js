// The panel that shows one run.

import { drawLanes } from "./lanes.js";
import { drawLegend } from "./marks.js";
import { newPanel, setFigures, setItems, setText } from "./parts.js";
import { fontSize } from "./plot.js";
import { drawProgress, intervalAt } from "./progress.js";
import { drawSpectrum } from "./spectrum.js";

const share = (value) => value.toFixed(3);
const count = (value) => value.toLocaleString("en");

export class RunPanel {
  #parts = newPanel("run");

  constructor(number) {
    this.#parts.report.href = `report/${number}`;
  }

  get slotsThatFit() {
    const width = this.#parts.title.clientWidth - 6 * fontSize();
    return Math.min(Math.max(Math.floor(width / (1.6 * fontSize())), 12), 100);
  }

  show(run, isPaused) {
    const parts = this.#parts;
    setText(parts.title, run.title ?? run.name);
    setText(parts.source, run.radio ? `${run.name}, on ${run.radio}.` : "");
    setText(parts.stage, run.stage);
    setItems(parts.warnings, run.warnings ?? []);
    this.#showResult(run);
    parts.body.hidden = !run.figures;
    setFigures(parts.figures, run.figures ? figuresOf(run) : []);
    if (!run.figures) {
      return;
    }
    parts.body.dataset.slot = run.slot;
    setItems(parts.why, isPaused ? run.why : []);
    const laneHeight = drawLanes(parts.lanes, run, this.slotsThatFit);
    drawLegend(parts.legend, {
      isVerified: run.figures.is_verified,
      knowsCollisions: run.figures.collisions !== null,
      sends: run.sends,
      hasJammer: run.has_jammer,
      hasPower: run.channels.floors_db.length > 0,
      hasTruth: run.has_truth,
      hasSmallCells: laneHeight < 6,
      users: run.users,
    });
    setText(parts["spectrum-caption"], drawSpectrum(parts.spectrum, run));
    setText(parts["progress-caption"], drawProgress(parts.progress, run));
  }

  #showResult({ result, has_report: hasReport }) {
    const parts = this.#parts;
    parts.result.hidden = !result;
    parts.report.hidden = !hasReport;
    if (result) {
      parts.result.dataset.tone = result.tone;
      setText(parts["result-title"], result.title);
      setItems(parts["result-lines"], result.lines);
    }
  }
}

function figuresOf(run) {
  const { throughput, collisions, lost, is_verified: isVerified } = run.figures;
  const unknown = ["?", "cannot be measured in this run"];
  return [
    ["Throughput", share(throughput), isVerified ? "so far" : "sensed idle, not verified"],
    ["Predicted", ...predicted(run)],
    ["Interference", ...(interference(run.figures) ?? unknown)],
    ["Collisions", ...(collisions === null ? unknown : [count(collisions), "with primary users"])],
    ["Lost slots", count(lost), `of ${count(run.slot + 1)}`],
  ];
}

function predicted(run) {
  if (!run.prediction) {
    return ["?", run.result ? "theory has no prediction for this run" : "not yet known"];
  }
  if (!run.has_steady_users) {
    return [share(run.prediction.throughput), "for the whole run; secondary users join and leave"];
  }
  const [low, high] = intervalAt(run, run.slot + 1).map(share);
  const fitted = run.prediction.is_fitted ? ", from a model fitted to these data" : "";
  const interval = `99% confidence interval: ${low} to ${high}${fitted}`;
  return [share(run.prediction.throughput), interval];
}

function interference({ worst_interference: worst, worst_channel: channel }) {
  if (worst === null) {
    return null;
  }
  const remark =
    channel === null
      ? "no primary user was interfered with"
      : `of the primary user's airtime on the worst channel (${channel})`;
  return [`${(100 * worst).toFixed(1)}%`, remark];
}
