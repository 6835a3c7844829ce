// Which part of a map is in view, and where its points fall on the screen. It draws nothing.

import { clamp, edgesOf } from "./map-geometry.js";

const MOST_PIXELS_A_METRE = 4;
const FIT_MARGIN_PX = 56; // of both sides together
const WEDGE_MARGIN_PX = 90;
const LEAST_FITTED_M = 500; // so that a single mast does not fill the screen
const LEAST_DISC_GAP_PX = 20; // masts that are closer than these are too crowded to read one by one
const LEAST_WEDGE_GAP_PX = 45;
const FEW_MASTS = 25; // so few are never too crowded

export class Viewport {
  x = 0; // the centre, in Mercator metres
  y = 0;
  zoom = 1; // 1 fits every site
  width = 0; // in CSS pixels
  height = 0;
  fittedScale = 1; // pixels a metre at a zoom of 1
  scale = 1; // pixels a metre
  radius = 4; // of a site's disc, in pixels

  constructor({ bounds, masts, discCount, hasWedges }) {
    Object.assign(this, { bounds, hasWedges });
    this.mastCount = masts.length;
    this.mastsPerDisc = masts.length / discCount || 1;
  }

  /** Whether the masts stand too close on the screen to be read one by one. */
  get isCrowded() {
    return this.mastCount > FEW_MASTS && this.gap < (this.hasWedges ? LEAST_WEDGE_GAP_PX : LEAST_DISC_GAP_PX);
  }

  /** The usual distance between masts, in pixels. */
  get gap() {
    return this.bounds.gap * this.scale;
  }

  resize(width, height) {
    Object.assign(this, { width, height });
    if (!width || !height) return;
    this.fittedScale = this.scaleToFit(this.bounds);
    this.centreOn(this);
  }

  /** Move the centre, though not beyond the masts, and set the scale and the discs' size for this zoom. */
  centreOn({ x, y }, zoom = this.zoom) {
    this.x = clamp(x, this.bounds.left, this.bounds.right);
    this.y = clamp(y, this.bounds.top, this.bounds.bottom);
    this.zoom = zoom;
    this.scale = this.fittedScale * zoom;
    // Discs grow with the room between masts, in steps of a quarter pixel so that their sprites can be reused.
    // Wedges grow faster and further, since they have rings to show.
    const disc = clamp(1.35 * Math.sqrt(this.gap) * Math.cbrt(this.mastsPerDisc), 1, 9);
    const wedge = clamp(1.9 * (this.gap * this.mastsPerDisc) ** 0.55, 1, 36);
    this.radius = Math.round(4 * (this.hasWedges ? wedge : disc)) / 4;
  }

  fit() {
    const { left, right, top, bottom } = this.bounds;
    this.centreOn({ x: (left + right) / 2, y: (top + bottom) / 2 }, 1);
  }

  /** Fill the screen with some places, given in Mercator metres. */
  frame(places) {
    const { left, right, top, bottom } = edgesOf(places);
    const zoom = this.scaleToFit({ left, right, top, bottom }) / this.fittedScale;
    this.centreOn({ x: (left + right) / 2, y: (top + bottom) / 2 }, zoom);
  }

  /** Return the pixels a metre at which these edges fit the screen. */
  scaleToFit({ left, right, top, bottom }) {
    const margin = this.hasWedges ? WEDGE_MARGIN_PX : FIT_MARGIN_PX;
    const scaleFor = (pixels, metres) => Math.max(1, pixels - margin) / Math.max(LEAST_FITTED_M, metres);
    return Math.min(scaleFor(this.width, right - left), scaleFor(this.height, bottom - top));
  }

  /** Zoom by a factor, keeping what is under the pixel (x, y) in its place. */
  zoomBy(factor, x = this.width / 2, y = this.height / 2) {
    const zoom = clamp(this.zoom * factor, 1, Math.max(1, MOST_PIXELS_A_METRE / this.fittedScale));
    const moved = 1 / this.scale - 1 / (this.fittedScale * zoom);
    if (zoom === 1) this.fit();
    else this.centreOn({ x: this.x + (x - this.width / 2) * moved, y: this.y + (y - this.height / 2) * moved }, zoom);
  }

  /** Move the centre by some pixels. */
  pan(dx, dy) {
    this.centreOn({ x: this.x + dx / this.scale, y: this.y + dy / this.scale });
  }

  /** Return the pixel of a place that is given in Mercator metres, such as a mast. */
  pixelOf({ x, y }) {
    return [this.width / 2 + (x - this.x) * this.scale, this.height / 2 + (y - this.y) * this.scale];
  }

  /** Return the place, in Mercator metres, that is under a pixel. */
  placeOf(x, y) {
    return { x: this.x + (x - this.width / 2) / this.scale, y: this.y + (y - this.height / 2) / this.scale };
  }

  discX({ mast, dx }) {
    return this.width / 2 + (mast.x - this.x) * this.scale + dx * this.radius;
  }

  discY({ mast, dy }) {
    return this.height / 2 + (mast.y - this.y) * this.scale + dy * this.radius;
  }

  /** Return whether a pixel is on the screen, widened on each side by a margin. */
  contains(x, y, margin = 0) {
    return x > -margin && y > -margin && x < this.width + margin && y < this.height + margin;
  }
}
