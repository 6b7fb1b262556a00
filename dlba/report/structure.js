"use strict";

const RAMP = [[176, 196, 219], [62, 142, 186], [76, 175, 120], [240, 180, 40], [206, 38, 38]];
const OVERLOADED = [130, 20, 120];
const UNRATED = [110, 128, 148];
const FADED = [226, 231, 237];
const VIEWS = { start: [-0.6, 0.45], front: [0, 0], side: [-Math.PI / 2, 0], top: [0, Math.PI / 2] };
const SHARPNESS = 2; // pixels drawn per CSS pixel, which smooths the lines
const CROWDED = 15 * SHARPNESS; // the length of a typical bar, in pixels, below which bars crowd

function utilisationColour(percent) {
  if (percent > 100) return OVERLOADED;
  const place = (percent / 100) * (RAMP.length - 1);
  const stop = Math.min(Math.floor(place), RAMP.length - 2);
  return RAMP[stop].map((low, k) => low + (RAMP[stop + 1][k] - low) * (place - stop));
}

// The truss in parallel projection. Its coordinates are centred, with z up.
class StructureView {
  constructor(section, model) {
    Object.assign(this, { model, canvas: section.querySelector("canvas"), group: -1, floor: 0 });
    this.points = new Float32Array(model.nodes.length);
    this.palette = Uint32Array.from({ length: 256 }, (_, percent) =>
      Raster.colour(model.utilisation ? utilisationColour(percent) : UNRATED));
    this.turn(model.plane ? "front" : "start");
    this.listenToPointer(section.querySelector(".tip"));
    this.listenToControls(section);
    new ResizeObserver(() => this.redraw()).observe(this.canvas);
  }

  show(design) {
    const count = this.model.groups.length;
    this.design = design;
    this.usage = this.model.utilisation?.subarray(design * count, (design + 1) * count);
    this.draw();
  }

  isolate(group) {
    this.group = group;
    this.redraw();
  }

  turn(view) {
    [this.yaw, this.pitch] = VIEWS[view];
    Object.assign(this, { zoom: 1, shift: [0, 0], fit: null });
  }

  redraw() {
    this.frame ??= requestAnimationFrame(() => {
      this.frame = null;
      this.draw();
    });
  }

  draw() {
    if (!this.resize()) return;
    const barPixels = this.model.spacing * this.project();
    const widest = Math.min(Math.max(0.09 * barPixels, 1), 6 * SHARPNESS);
    this.raster.clear();
    if (this.group >= 0 || this.floor > 0) this.drawFadedBars();
    this.drawBars(widest, Math.max(0, 1 - barPixels / CROWDED));
    const context = this.canvas.getContext("2d");
    context.putImageData(this.raster.image, 0, 0);
    this.drawSupports(context, Math.max(2 * SHARPNESS, 1.4 * widest));
  }

  isShown(bar) {
    const inGroup = this.group < 0 || this.model.groups[bar] === this.group;
    return inGroup && (!this.usage || this.usage[bar] >= this.floor);
  }

  drawFadedBars() {
    const { raster, points, model: { bars } } = this;
    const colour = Raster.colour(FADED);
    for (let bar = 0; 2 * bar < bars.length; bar++) {
      if (!this.isShown(bar)) raster.line(points, bars[2 * bar], bars[2 * bar + 1], 1, 0, colour, -1);
    }
    raster.depths.fill(-Infinity);
  }

  // Where bars crowd, the few that govern would be lost, so they are drawn wider and nearer.
  drawBars(widest, crowding) {
    const { raster, points, usage, palette, model: { bars, groups, spacing, thicknesses } } = this;
    const shares = thicknesses[this.design];
    for (let bar = 0; bar < groups.length; bar++) {
      if (!this.isShown(bar)) continue;
      const percent = usage ? usage[bar] : 0;
      const emphasis = (crowding * Math.min(percent, 100)) / 100;
      const thickness = widest * shares[groups[bar]] + 2.5 * SHARPNESS * emphasis;
      const lift = 40 * spacing * emphasis;
      raster.line(points, bars[2 * bar], bars[2 * bar + 1], thickness, lift, palette[percent], bar);
    }
  }

  resize() {
    const { canvas } = this;
    const [width, height] = [canvas.clientWidth * SHARPNESS, canvas.clientHeight * SHARPNESS];
    if (width && height && (!this.raster || width !== canvas.width || height !== canvas.height)) {
      Object.assign(canvas, { width, height });
      Object.assign(this, { raster: new Raster(width, height), fit: null });
    }
    return width > 0 && height > 0;
  }

  // Fills `points` with pixel positions and nearness, and returns the pixels per unit length.
  project() {
    const { points, canvas, model: { nodes } } = this;
    const [cy, sy] = [Math.cos(this.yaw), Math.sin(this.yaw)];
    const [cp, sp] = [Math.cos(this.pitch), Math.sin(this.pitch)];
    for (let i = 0; i < nodes.length; i += 3) {
      const away = sy * nodes[i] + cy * nodes[i + 1];
      points[i] = cy * nodes[i] - sy * nodes[i + 1];
      points[i + 1] = -(cp * nodes[i + 2] + sp * away);
      points[i + 2] = sp * nodes[i + 2] - cp * away;
    }
    this.fit ??= this.fitted();
    const scale = this.fit.scale * this.zoom;
    const left = canvas.width / 2 + this.shift[0] - scale * this.fit.middle[0];
    const top = canvas.height / 2 + this.shift[1] - scale * this.fit.middle[1];
    for (let i = 0; i < nodes.length; i += 3) {
      points[i] = left + scale * points[i];
      points[i + 1] = top + scale * points[i + 1];
    }
    return scale;
  }

  fitted() {
    const ends = [0, 1].map((axis) => {
      const values = this.points.filter((_, i) => i % 3 === axis);
      return [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
    });
    const [wide, high] = ends.map(([least, most]) => Math.max(most - least, 0.05));
    return {
      scale: 0.9 * Math.min(this.canvas.width / wide, this.canvas.height / high),
      middle: ends.map(([least, most]) => (least + most) / 2),
    };
  }

  drawSupports(context, size) {
    context.fillStyle = "#1c2733";
    context.beginPath();
    for (const node of this.model.supports) {
      const [x, y] = [this.points[3 * node], this.points[3 * node + 1]];
      context.moveTo(x, y);
      context.lineTo(x + 0.8 * size, y + 1.4 * size);
      context.lineTo(x - 0.8 * size, y + 1.4 * size);
    }
    context.fill();
  }

  listenToPointer(tip) {
    const { canvas } = this;
    const pixel = (event) => [event.offsetX, event.offsetY].map((at) => Math.round(at * SHARPNESS));
    canvas.onpointerdown = (event) => canvas.setPointerCapture(event.pointerId);
    canvas.onpointerleave = () => (tip.hidden = true);
    canvas.onpointermove = (event) => {
      const bar = event.buttons ? -1 : this.raster.ownerNear(...pixel(event), 4 * SHARPNESS);
      tip.hidden = bar < 0;
      if (bar >= 0) tip.textContent = this.describe(bar);
      if (event.buttons) this.drag(event);
    };
    canvas.addEventListener("wheel", (event) => {
      event.preventDefault();
      this.magnify(Math.exp(-Math.sign(event.deltaY) * 0.15), pixel(event));
    }, { passive: false });
  }

  listenToControls(section) {
    for (const button of section.querySelectorAll("[data-view]")) {
      button.onclick = () => {
        this.turn(button.dataset.view);
        this.redraw();
      };
    }
    const controls = section.querySelector(".controls");
    controls.hidden = !this.model.utilisation;
    controls.querySelector(".ramp").style.background =
      `linear-gradient(to right, ${RAMP.map((colour) => `rgb(${colour})`)})`;
    controls.querySelector("input").oninput = ({ target }) => {
      controls.querySelector("output").textContent = this.floor = target.valueAsNumber;
      this.redraw();
    };
  }

  drag({ movementX, movementY, shiftKey, buttons }) {
    if (shiftKey || buttons > 1) {
      this.shift = [this.shift[0] + SHARPNESS * movementX, this.shift[1] + SHARPNESS * movementY];
    } else {
      this.yaw += 0.008 * movementX;
      this.pitch = Math.min(Math.max(this.pitch + 0.008 * movementY, -Math.PI / 2), Math.PI / 2);
    }
    this.redraw();
  }

  // About the pointer, so that what it points at stays where it is.
  magnify(wanted, [x, y]) {
    const factor = Math.min(Math.max(this.zoom * wanted, 0.3), 200) / this.zoom;
    const pointer = [x - this.canvas.width / 2, y - this.canvas.height / 2];
    this.zoom *= factor;
    this.shift = this.shift.map((shift, k) => pointer[k] + factor * (shift - pointer[k]));
    this.redraw();
  }

  describe(bar) {
    const { barIds, groups, groupNames, sections } = this.model;
    const parts = [`Bar ${barIds[bar]}`, groupNames[groups[bar]], sections[this.design][groups[bar]]];
    return [...parts, ...(this.usage ? [`${this.usage[bar]} %`] : [])].join(" · ");
  }
}
