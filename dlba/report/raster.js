"use strict";

// Thick lines with a depth buffer, drawn into plain memory. Remote desktops on clusters often have
// no WebGL, and a canvas path of 50,000 lines is too slow to turn.
class Raster {
  constructor(width, height) {
    this.image = new ImageData(width, height);
    this.colours = new Uint32Array(this.image.data.buffer);
    this.depths = new Float32Array(width * height);
    this.owners = new Int32Array(width * height);
  }

  static colour([red, green, blue]) {
    return new Uint32Array(Uint8ClampedArray.of(red, green, blue, 255).buffer)[0];
  }

  clear() {
    this.colours.fill(0);
    this.depths.fill(-Infinity);
    this.owners.fill(-1);
  }

  // `points` holds x, y and nearness for each node; the line joins nodes `from` and `to`, and
  // counts as nearer by `lift`.
  line(points, from, to, thickness, lift, colour, owner) {
    const { width, height } = this.image;
    const { colours, depths, owners } = this;
    const dx = points[3 * to] - points[3 * from];
    const dy = points[3 * to + 1] - points[3 * from + 1];
    // Step along u, the axis on which the line is longer, and fill a short run along v.
    const steep = Math.abs(dy) > Math.abs(dx);
    const u = steep ? 1 : 0;
    const du = (steep ? dy : dx) || 1e-6;
    const slope = (steep ? dx : dy) / du;
    const rise = (points[3 * to + 2] - points[3 * from + 2]) / du;
    const u0 = points[3 * from + u], v0 = points[3 * from + 1 - u], z0 = points[3 * from + 2];
    const low = Math.min(u0, u0 + du), high = Math.max(u0, u0 + du);
    const first = Math.max(0, Math.ceil(low));
    const last = Math.min((steep ? height : width) - 1, Math.floor(high));
    const rows = steep ? width : height, strideU = steep ? width : 1, strideV = steep ? 1 : width;
    const half = Math.max(0.5, (thickness * Math.sqrt(1 + slope * slope)) / 2);
    for (let i = first; i <= last; i++) {
      const v = v0 + slope * (i - u0), z = z0 + lift + rise * (i - u0);
      const end = Math.min(rows, Math.ceil(v + half));
      for (let j = Math.max(0, Math.ceil(v - half)); j < end; j++) {
        const pixel = i * strideU + j * strideV;
        if (z > depths[pixel]) {
          depths[pixel] = z;
          colours[pixel] = colour;
          owners[pixel] = owner;
        }
      }
    }
  }

  // The owner of the drawn pixel nearest to (x, y) and within `reach` of it, or -1.
  ownerNear(x, y, reach) {
    const { width, height } = this.image;
    let owner = -1, nearest = Infinity;
    for (let j = Math.max(0, y - reach); j <= Math.min(height - 1, y + reach); j++) {
      for (let i = Math.max(0, x - reach); i <= Math.min(width - 1, x + reach); i++) {
        const distance = Math.hypot(i - x, j - y);
        if (this.owners[j * width + i] >= 0 && distance < nearest) {
          [owner, nearest] = [this.owners[j * width + i], distance];
        }
      }
    }
    return owner;
  }
}
