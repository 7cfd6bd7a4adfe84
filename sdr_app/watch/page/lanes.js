// Channels against time: ground truth behind, then measured power, the radio's path and the marks.

import { drawJammer, drawMark, powerStyle, truthStyle, userColour, userDash } from "./marks.js";
import { labelled, Plot } from "./plot.js";

/** Returns the height of a channel's lane. */
export function drawLanes(canvas, run, slotsShown) {
  const first = Math.max(0, run.slot - slotsShown + 1);
  const channels = run.channels.count;
  const plot = new Plot(canvas, [first - 0.5, first + slotsShown - 0.5], [channels - 0.5, -0.5]);
  const cell = { width: plot.width / slotsShown, height: plot.height / channels };
  const fill = (slot, channel, top, height) =>
    plot.context.fillRect(plot.x(slot - 0.5), plot.y(channel) + top, cell.width + 0.3, height);
  const rows = run.rows.filter((row) => row.slot >= first);

  plot.context.fillStyle = truthStyle(plot.context, cell.height);
  for (const [slot, channel] of trulyBusy(run, first)) {
    fill(slot, channel, -0.46 * cell.height, 0.92 * cell.height);
  }
  // A measurement is a solid bar, narrower than its lane so that ground truth shows around it.
  const bar = Math.max(10, Math.min(0.62 * cell.height, 2.2 * cell.width));
  for (const row of rows.filter((row) => row.power_db !== null && run.channels.floors_db.length)) {
    plot.context.fillStyle = powerStyle(row.power_db - run.channels.floors_db[row.channel]);
    fill(row.slot, row.channel, -bar / 2, bar);
  }
  const radius = Math.max(3, 0.27 * Math.min(cell.width, 0.9 * cell.height));
  for (const [user, own] of Map.groupBy(rows, (row) => row.user)) {
    drawUser(plot, run, user, own, radius);
  }
  const time = `Slot (${Number(run.slot_ms.toPrecision(3))} ms each)`;
  plot.axes(time, labelled(plot.xTicks(1)), "Channel", labelled(plot.yTicks(1)));
  return cell.height;
}

function* trulyBusy(run, first) {
  const known = run.truth ? run.truth.first + run.truth.busy[0].length : 0;
  for (const [channel, states] of run.truth?.busy.entries() ?? []) {
    for (let slot = Math.max(first, run.truth.first); slot < known; slot++) {
      if (states[slot - run.truth.first] === "1") {
        yield [slot, channel];
      }
    }
  }
  for (const row of run.rows) {
    if (row.is_truly_busy && row.slot >= Math.max(first, known)) {
      yield [row.slot, row.channel];
    }
  }
}

function drawUser(plot, run, user, rows, radius) {
  // Users on one channel lie a little apart, so that none hides another.
  const shift = run.users > 1 ? 0.5 * (user / (run.users - 1) - 0.5) : 0;
  const points = rows.map((row) => [row.slot, row.channel + shift]);
  const style = userColour(user);
  if (run.most_throughput === run.users) {
    plot.line(points, style, Math.max(1.5, radius / 2.6), userDash(user));
  }
  for (const [number, [slot, channel]] of points.entries()) {
    drawMark(plot.context, rows[number].outcome, plot.x(slot), plot.y(channel), radius, style);
    if (rows[number].is_jammed) {
      drawJammer(plot.context, plot.x(slot), plot.y(channel) - radius - 0.5 * plot.font);
    }
  }
  if (run.users > 1) {
    const [slot, channel] = points.at(-1);
    Object.assign(plot.context, { fillStyle: style, textAlign: "left", textBaseline: "middle" });
    plot.context.fillText(String(user), plot.x(slot + 0.5) + 3, plot.y(channel));
  }
}
