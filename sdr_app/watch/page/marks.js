// The marks of the chart of channels, and their legend. Each has a shape, and not only a colour.

import { withText } from "./parts.js";
import { colour, freshContext } from "./plot.js";

export const FULL_POWER_DB = 15; // Above the noise floor. Stronger signals get the same colour.
const DASHES = [[], [8, 4], [2, 4], [10, 3, 2, 3], [14, 5], [4, 2]];

export const userColour = (user) => colour(`user-${user % DASHES.length}`);
export const userDash = (user) => DASHES[user % DASHES.length];

const SHAPES = {
  earned: (path) => path.arc(0, 0, 1, 0, 2 * Math.PI),
  undelivered: (path) => path.arc(0, 0, 0.85, 0, 2 * Math.PI),
  busy: (path) => path.rect(-0.8, -0.8, 1.6, 1.6),
  collision: (path) => path.addPath(new Path2D("M-1.1-1.1L1.1 1.1M-1.1 1.1L1.1-1.1")),
  lost: (path) => path.addPath(new Path2D("M0-1.1L1.1 0.9L-1.1 0.9Z")),
};

export function drawMark(context, outcome, x, y, radius, style) {
  const path = new Path2D();
  SHAPES[outcome](path);
  context.save();
  context.translate(x, y);
  context.scale(radius, radius);
  context.lineCap = "round";
  context.fillStyle = outcome === "earned" ? style : colour("paper");
  context.strokeStyle = outcome === "collision" ? colour("bad") : style;
  context.lineWidth = outcome === "collision" ? 0.7 : 0.36;
  context.fill(path);
  context.stroke(path);
  context.restore();
}

export function drawJammer(context, x, y) {
  Object.assign(context, { fillStyle: colour("bad"), textAlign: "center", textBaseline: "middle" });
  context.fillText("J", x, y);
}

/** Return the fill for ground truth: hatching, or a faint grey if the cells are too small. */
export function truthStyle(context, cellSize) {
  if (cellSize < 6) {
    return `${colour("truth")}55`;
  }
  const tile = new OffscreenCanvas(7, 7).getContext("2d");
  tile.strokeStyle = colour("truth");
  tile.stroke(new Path2D("M-1 8L8-1M-1 1L1-1M6 8L8 6"));
  return context.createPattern(tile.canvas, "repeat");
}

export function powerStyle(overFloorDb) {
  const percent = Math.round(100 * Math.min(Math.max(overFloorDb / FULL_POWER_DB, 0), 1));
  return `color-mix(in oklab, ${colour("strong")} ${percent}%, ${colour("weak")})`;
}

function entry(list, text, paint) {
  const [item, canvas] = [withText("li", text), document.createElement("canvas")];
  item.prepend(canvas);
  list.append(item);
  paint(freshContext(canvas), canvas.clientWidth, canvas.clientHeight);
}

/** `kinds` says which of the optional entries the run needs. */
export function drawLegend(list, kinds) {
  const state = JSON.stringify([kinds, colour("ink"), innerWidth]);
  if (list.dataset.state === state) {
    return;
  }
  list.dataset.state = state;
  list.replaceChildren();
  const outcomes = {
    earned: kinds.isVerified ? "Success" : "Sensed idle",
    busy: "Sensed busy",
    collision: kinds.knowsCollisions && "Collision with a primary user",
    undelivered: kinds.sends && "Packet lost",
    lost: "Slot lost",
  };
  for (const [outcome, text] of Object.entries(outcomes).filter(([, text]) => text)) {
    entry(list, text, (context, width, height) =>
      drawMark(context, outcome, width / 2, height / 2, height / 3.2, userColour(0)),
    );
  }
  if (kinds.hasJammer) {
    entry(list, "Jammed", (context, width, height) => drawJammer(context, width / 2, height / 2));
  }
  if (kinds.hasPower) {
    const text = `Measured power: 0 to ${FULL_POWER_DB} dB above the noise floor`;
    entry(list, text, (context, width, height) => {
      for (let step = 0; step < 4; step++) {
        context.fillStyle = powerStyle((FULL_POWER_DB * step) / 3);
        context.fillRect((width * step) / 4, 0, width / 4 + 1, height);
      }
    });
  }
  if (kinds.hasTruth) {
    entry(list, "Ground truth: busy as the slot begins", (context, width, height) => {
      context.fillStyle = truthStyle(context, kinds.hasSmallCells ? 0 : height);
      context.fillRect(0, 0, width, height);
    });
  }
  for (let user = 0; kinds.users > 1 && user < Math.min(kinds.users, DASHES.length); user++) {
    entry(list, `User ${user}`, (context, width, height) => {
      Object.assign(context, { strokeStyle: userColour(user), lineWidth: 3 });
      context.setLineDash(userDash(user));
      context.stroke(new Path2D(`M0 ${height / 2}H${width}`));
    });
  }
}
