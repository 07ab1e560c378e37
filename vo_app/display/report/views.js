// The report's two kinds of canvas. Each keeps a picture of its data, so that moving the cursor
// costs one copy however long the run is.
"use strict";

/** Round values, about `count` of them, between two limits. */
function ticks(low, high, count, smallest = 0) {
  const rough = Math.max((high - low) / count, smallest);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step) - first + 1;
  return Array.from({ length }, (_, i) => Number(((first + i) * step).toPrecision(10)));
}

function decades(low, high) {
  return ticks(Math.log10(low), Math.log10(high), 4, 1).map((power) => Number(`1e${power}`));
}

class View {
  static margin = { left: 52, right: 14, top: 8, bottom: 22 };

  constructor(canvas, run) {
    this.canvas = canvas;
    this.run = run;
    this.picture = document.createElement("canvas");
  }

  /** The plotting area, in CSS pixels. */
  get area() {
    const { left, right, top, bottom } = View.margin;
    const width = Math.max(this.canvas.clientWidth - left - right, 1);
    const height = Math.max(this.canvas.clientHeight - top - bottom, 1);
    return { left, top, width, height, right: left + width, bottom: top + height };
  }

  /** Draw the data anew, after a zoom, a pan or a change of size. */
  repaint() {
    for (const canvas of [this.canvas, this.picture]) {
      canvas.width = Math.max(this.canvas.clientWidth * devicePixelRatio, 1);
      canvas.height = Math.max(this.canvas.clientHeight * devicePixelRatio, 1);
      canvas.getContext("2d").scale(devicePixelRatio, devicePixelRatio);
    }
    const pen = this.picture.getContext("2d");
    const area = this.area;
    this.layOut(area);
    this.drawGrid(pen, area);
    pen.beginPath();
    pen.rect(area.left, 0, area.width, area.bottom + 4);
    pen.clip();
    pen.lineJoin = pen.lineCap = "round";
    this.drawData(pen, area);
  }

  showCursor(row) {
    const pen = this.canvas.getContext("2d");
    const size = [this.canvas.width / devicePixelRatio, this.canvas.height / devicePixelRatio];
    pen.clearRect(0, 0, ...size);
    pen.drawImage(this.picture, 0, 0, ...size);
    if (row !== null) this.drawCursor(pen, row);
  }

  drawGrid(pen, area) {
    Object.assign(pen, { font: "11px system-ui, sans-serif", fillStyle: this.run.colours.muted });
    pen.strokeStyle = this.run.colours.grid;
    Object.assign(pen, { textAlign: "center", textBaseline: "top" });
    for (const [x, label] of this.columns) {
      pen.strokeRect(Math.round(x) + 0.5, area.top, 0, area.height);
      pen.fillText(label, x, area.bottom + 6);
    }
    Object.assign(pen, { textAlign: "right", textBaseline: "middle" });
    for (const [y, label] of this.rows) {
      pen.strokeRect(area.left, Math.round(y) + 0.5, area.width, 0);
      pen.fillText(label, area.left - 6, y);
    }
  }

  choose(pen, { colour, width, dashed }, weight) {
    Object.assign(pen, { strokeStyle: colour, lineWidth: weight * width, lineCap: dashed ? "butt" : "round" });
    pen.setLineDash(dashed ? [7, 7] : []);
  }

  dot(pen, x, y, radius, colour) {
    Object.assign(pen, { fillStyle: colour, strokeStyle: this.run.colours.paper, lineWidth: 1.5 });
    pen.beginPath();
    pen.arc(x, y, radius, 0, 2 * Math.PI);
    pen.fill();
    pen.stroke();
  }

  /** Cross out every lost frame, at the place that `locate(mode, row)` gives. */
  markLost(pen, locate) {
    Object.assign(pen, { strokeStyle: this.run.colours.ink, lineWidth: 1.5 });
    pen.beginPath();
    for (const mode of this.run.modes) {
      for (const row of mode.lostRows) {
        const [x, y] = locate(mode, row);
        for (const slant of [-3, 3]) {
          pen.moveTo(x - 3, y - slant);
          pen.lineTo(x + 3, y + slant);
        }
      }
    }
    pen.stroke();
  }
}

class MapView extends View {
  static reach = 40; // How near, in pixels, the pointer must be to pick a frame.

  constructor(canvas, run) {
    super(canvas, run);
    this.tracks = [run.truth, ...run.modes].filter(Boolean);
    this.reset();
  }

  reset() {
    const extent = (axis) => {
      let [low, high] = [0, 0];
      for (const track of this.tracks) {
        for (const value of track[axis].filter(Number.isFinite)) {
          [low, high] = [Math.min(low, value), Math.max(high, value)];
        }
      }
      return [(low + high) / 2, high - low];
    };
    const [[x, width], [y, height]] = [extent("x"), extent("y")];
    const margin = 0.12 * Math.max(width, height) || 1;
    Object.assign(this, { centre: [x, y], span: [width + margin, height + margin], zoom: 1 });
  }

  layOut(area) {
    this.scale = this.zoom * Math.min(area.width / this.span[0], area.height / this.span[1]);
    this.middle = [area.left + area.width / 2, area.top + area.height / 2];
    const reach = Math.max(area.width, area.height) / 2 / this.scale;
    const [xs, ys] = this.centre.map((centre) => ticks(centre - reach, centre + reach, 9));
    const within = (low, high) => ([pixel]) => pixel >= low && pixel <= high;
    this.columns = xs.map((x) => [this.x(x), x]).filter(within(area.left, area.right));
    this.rows = ys.map((y) => [this.y(y), y]).filter(within(area.top, area.bottom));
  }

  x(right) {
    return this.middle[0] + (right - this.centre[0]) * this.scale;
  }

  y(ahead) {
    return this.middle[1] - (ahead - this.centre[1]) * this.scale;
  }

  locate(track, row) {
    return [this.x(track.x[row]), this.y(track.y[row])];
  }

  /** Dimmed, so that white ones show on the paper. */
  drawLandmarks(pen) {
    const { x, y, colour } = this.run.landmarks;
    const side = Math.min(1.3 * Math.sqrt(Math.max(this.zoom, 1)), 4);
    pen.globalAlpha = 0.7;
    for (let i = 0; i < x.length; i++) {
      pen.fillStyle = `rgb(${[16, 8, 0].map((shift) => 20 + 0.75 * ((colour[i] >> shift) & 255))})`;
      pen.fillRect(this.x(x[i]) - side / 2, this.y(y[i]) - side / 2, side, side);
    }
    pen.globalAlpha = 1;
  }

  /** A ring where a loop was closed, and a square where a segment begins. */
  markMap(pen, mode) {
    for (const row of mode.loopRows) {
      Object.assign(pen, { strokeStyle: this.run.colours.loop, lineWidth: 2.5 });
      pen.beginPath();
      pen.arc(...this.locate(mode, row), 8, 0, 2 * Math.PI);
      pen.stroke();
    }
    for (const row of mode.segmentRows) {
      const [x, y] = this.locate(mode, row);
      Object.assign(pen, { strokeStyle: this.run.colours.ink, lineWidth: 1.5 });
      pen.strokeRect(x - 5, y - 5, 10, 10);
    }
  }

  drawData(pen, area) {
    if (this.run.landmarks) this.drawLandmarks(pen);
    for (const track of this.tracks) {
      this.choose(pen, track, 1.4);
      pen.beginPath();
      let [lastX, lastY] = [NaN, NaN];
      for (let row = 0; row < track.x.length; row++) {
        const [x, y] = this.locate(track, row);
        if (Math.abs(x - lastX) + Math.abs(y - lastY) < 1) continue;
        if (Number.isNaN(lastX)) pen.moveTo(x, y);
        else pen.lineTo(x, y);
        [lastX, lastY] = [x, y];
      }
      pen.stroke();
    }
    pen.setLineDash([]);
    for (const [row] of this.run.stops) this.dot(pen, ...this.locate(this.run.modes[0], row), 6, this.run.colours.stop);
    const [xs, ys] = this.run.fixes ?? [[], []];
    xs.forEach((x, i) => this.dot(pen, this.x(x), this.y(ys[i]), 3.5, this.run.colours.gps));
    this.dot(pen, ...this.locate(this.run.modes[0], 0), 5, this.run.colours.ink);
    this.markLost(pen, (mode, row) => this.locate(mode, row));
    for (const mode of this.run.modes) this.markMap(pen, mode);
    Object.assign(pen, { fillStyle: this.run.colours.muted, textBaseline: "bottom" });
    pen.fillText(`${this.run.fixes ? "North is up. " : ""}Both axes: ${this.run.unit}`, area.right - 4, area.bottom - 4);
  }

  drawCursor(pen, row) {
    for (const track of this.tracks) this.dot(pen, ...this.locate(track, row), track.dashed ? 4 : 4 + 1.2 * track.width, track.colour);
  }

  rowAt(x, y) {
    let [nearest, least] = [null, MapView.reach ** 2];
    for (const track of this.tracks) {
      for (let row = 0; row < track.x.length; row++) {
        const distance = (this.x(track.x[row]) - x) ** 2 + (this.y(track.y[row]) - y) ** 2;
        if (distance < least) [nearest, least] = [row, distance];
      }
    }
    return nearest;
  }

  pan(dx, dy) {
    this.centre = [this.centre[0] - dx / this.scale, this.centre[1] + dy / this.scale];
  }

  zoomAt(x, y, factor) {
    const zoom = Math.min(Math.max(this.zoom * factor, 0.5), 1e5);
    const share = 1 - this.zoom / zoom; // Of the way to the pointer, which keeps its place.
    this.pan((this.middle[0] - x) * share, (this.middle[1] - y) * share);
    this.zoom = zoom;
    this.layOut(this.area);
  }

  focus(row) {
    this.centre = [this.run.modes[0].x[row], this.run.modes[0].y[row]];
    this.zoom = Math.max(this.zoom, 4);
  }
}

class ChartView extends View {
  static fewestRows = 8;
  static focusRows = 100;

  /** All charts share one `range` of rows, so they zoom and pan together. */
  constructor(canvas, run, chart, range) {
    super(canvas, run);
    Object.assign(this, { chart, range, lastRow: Math.max(run.numbers.length - 1, 1) });
    this.reset();
  }

  reset() {
    this.setRange(0, this.lastRow);
  }

  setRange(first, length) {
    this.range.length = Math.min(length, this.lastRow);
    this.range.first = Math.min(Math.max(first, 0), this.lastRow - this.range.length);
  }

  layOut(area) {
    this.box = area;
    const { first, length } = this.range;
    const [low, high, logarithmic] = this.chart.axis;
    const rows = ticks(first, first + length, area.width / 70, 1).filter((row) => row in this.run.numbers);
    const values = logarithmic ? decades(low, high) : ticks(low, high, 4, this.chart.places ? 0 : 1);
    this.columns = rows.map((row) => [this.x(row), this.run.numbers[row]]);
    this.rows = values.map((value) => [this.y(value), value]);
  }

  x(row) {
    return this.box.left + ((row - this.range.first) / this.range.length) * this.box.width;
  }

  y(value) {
    const [low, high, logarithmic] = this.chart.axis;
    const share = logarithmic ? Math.log(Math.max(value / low, 1)) / Math.log(high / low) : (value - low) / (high - low);
    return this.box.bottom - share * this.box.height;
  }

  drawData(pen, area) {
    Object.assign(pen, { fillStyle: this.run.colours.stop, globalAlpha: 0.25 });
    for (const [from, to] of this.run.stops) pen.fillRect(this.x(from), area.top, this.x(to) - this.x(from), area.height);
    this.chart.series.forEach((values, index) => {
      const [mode, wash] = [this.run.modes[index], this.chart.washes[index]];
      this.choose(pen, { ...mode, dashed: mode.dashed && this.chart.linear }, this.chart.linear ? 0.9 : 0.5);
      Object.assign(pen, { fillStyle: mode.colour, globalAlpha: wash || 1 });
      this.trace(pen, values, wash > 0);
    });
    pen.setLineDash([]);
    this.markLost(pen, (_, row) => [this.x(row), area.bottom]);
  }

  /** Rows that share a pixel are drawn as their extremes, so no spike is missed. */
  trace(pen, values, asArea) {
    const { first, length } = this.range;
    const stride = Math.ceil(length / this.box.width);
    let joined = false;
    pen.beginPath();
    for (let row = Math.floor(first / stride) * stride; row < first + length + stride; row += stride) {
      const known = values.subarray(row, row + stride).filter(Number.isFinite);
      if (known.length) {
        const [x, low, high] = [this.x(row), this.y(Math.min(...known)), this.y(Math.max(...known))];
        if (asArea) {
          pen.rect(this.x(row - stride / 2), high, this.x(stride) - this.x(0), this.box.bottom - high);
        } else {
          if (!joined) pen.moveTo(x - 0.5, low);
          pen.lineTo(x, low);
          pen.lineTo(x, high);
        }
      }
      joined = known.length > 0;
    }
    if (asArea) pen.fill();
    else pen.stroke();
  }

  drawCursor(pen, row) {
    const x = this.x(row);
    if (x < this.box.left || x > this.box.right) return;
    pen.fillStyle = this.run.colours.ink;
    pen.fillRect(x - 0.5, this.box.top, 1, this.box.height);
    this.chart.series.forEach((values, i) => this.dot(pen, x, this.y(values[row]), 4, this.run.modes[i].colour));
  }

  position(x) {
    return this.range.first + ((x - this.box.left) / this.box.width) * this.range.length;
  }

  rowAt(x) {
    const row = Math.round(this.position(x));
    return row in this.run.numbers ? row : null;
  }

  pan(dx) {
    this.setRange(this.position(this.box.left - dx), this.range.length);
  }

  zoomAt(x, _, factor) {
    const length = Math.max(this.range.length / factor, ChartView.fewestRows);
    this.setRange(this.position(x) - (length * (x - this.box.left)) / this.box.width, length);
  }

  focus(row) {
    this.setRange(row - ChartView.focusRows / 2, ChartView.focusRows);
  }
}
