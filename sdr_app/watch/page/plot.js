// A canvas with margins, axes and the page's colours.

export function colour(name) {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
}

export const fontSize = () =>
  0.85 * Number.parseFloat(getComputedStyle(document.documentElement).fontSize);

/** Size a canvas for the screen, and clear it. Its context then counts in CSS pixels. */
export function freshContext(canvas) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((size) =>
    Math.round(size * devicePixelRatio),
  );
  if (canvas.width !== width || canvas.height !== height) {
    Object.assign(canvas, { width, height });
  }
  const context = canvas.getContext("2d");
  context.reset();
  context.scale(devicePixelRatio, devicePixelRatio);
  context.font = `${fontSize()}px system-ui, sans-serif`;
  context.lineJoin = "round";
  return context;
}

/** Choose a limited number of round values between two ends. */
export function ticks(low, high, most, leastStep = 0) {
  const rough = Math.max((high - low) / Math.max(most, 1), leastStep);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].map((factor) => factor * power).find((each) => each >= rough);
  const values = [];
  for (let count = Math.ceil(low / step); count * step <= high; count++) {
    values.push(Number((count * step).toPrecision(12)));
  }
  return values;
}

export class Plot {
  /** Each range is [the value at the left or the bottom, the value at the other end]. */
  constructor(canvas, xRange, yRange) {
    this.context = freshContext(canvas);
    this.font = fontSize();
    this.left = 4 * this.font;
    this.top = 0.7 * this.font;
    this.width = Math.max(1, canvas.clientWidth - this.left - 1.8 * this.font);
    this.height = Math.max(1, canvas.clientHeight - this.top - 2.8 * this.font);
    this.xRange = xRange;
    this.yRange = yRange;
  }

  x(value) {
    const [low, high] = this.xRange;
    return this.left + (this.width * (value - low)) / (high - low);
  }

  y(value) {
    const [low, high] = this.yRange;
    return this.top + (this.height * (high - value)) / (high - low);
  }

  xTicks(leastStep = 0) {
    return ticks(...this.xRange, this.width / (5.5 * this.font), leastStep);
  }

  yTicks(leastStep = 0) {
    const ends = [...this.yRange].sort((a, b) => a - b);
    return ticks(...ends, this.height / (1.5 * this.font), leastStep);
  }

  /** Draw the frame and the labels. Each list has [value, text] pairs. */
  axes(xLabel, xs, yLabel, ys) {
    const { context, font, left, top, width, height } = this;
    context.strokeStyle = colour("grid");
    context.lineWidth = 1;
    context.strokeRect(left, top, width, height);
    context.fillStyle = colour("quiet");
    context.textBaseline = "middle";
    context.textAlign = "right";
    for (const [value, text] of ys) {
      context.fillText(text, left - 0.4 * font, this.y(value));
    }
    context.textAlign = "center";
    for (const [value, text] of xs) {
      context.fillText(text, this.x(value), top + height + 0.9 * font);
    }
    context.fillText(xLabel, left + width / 2, top + height + 2.1 * font);
    context.save();
    context.rotate(-Math.PI / 2);
    context.fillText(yLabel, -(top + height / 2), 0.7 * font);
    context.restore();
  }

  /** Draw a line through [x, y] pairs, cut off at the frame. */
  line(points, style, width, dash = []) {
    this.#trace(points, (context) => {
      Object.assign(context, { strokeStyle: style, lineWidth: width });
      context.setLineDash(dash);
      context.stroke();
    });
  }

  area(points, style) {
    this.#trace(points, (context) => {
      context.fillStyle = style;
      context.fill();
    });
  }

  #trace(points, paint) {
    const { context } = this;
    context.save();
    context.beginPath();
    context.rect(this.left, this.top, this.width, this.height);
    context.clip();
    context.beginPath();
    for (const [x, y] of points) {
      context.lineTo(this.x(x), this.y(y));
    }
    paint(context);
    context.restore();
  }
}

export const labelled = (values) => values.map((value) => [value, value.toLocaleString("en")]);
