// A map of base stations on a canvas, with no tiles. It needs only map.css.
//
//   const map = createMap(element, { operators, sites, onChoose, diagram });
//     operators  [{ name, colour }]
//     sites      [{ name, operator, position }]: the operator's index, and [longitude, latitude]
//                or null. A site goes by its index from here on.
//     onChoose   called with a site, or null, when the user chooses one
//     diagram    optional; the positions are made up, so it shows names and no scale
//   map.show({ asleep, loads, carried, switched });
//     asleep     by site, from 0 to 1: a flag for one moment, or a share of the time
//     loads      optional; by site, from 0 to 1
//     carried    optional; [[sleeper, host, share of the sleeper's traffic]]
//     switched   optional; sites to ring, as having just woken or fallen asleep
//   map.choose(site)   mark a site, or null, and go close enough to see its neighbours
//   map.mastOf(site)   the sites on its mast, itself among them
//   map.finder         a box that finds a site by name, for the page to place
//
// `make`, which builds an element, is there for the page around the map too.

const EARTH_M = 6378137;
const MAST_M = 40; // some lists set the sites of one mast apart on purpose, by up to this
const LEVELS = 12; // of a disc's filling
const TURN = 2 * Math.PI;
const LOAD_RADIUS = 4; // a smaller disc has no room to show its load
const MOST_LINES = 6000; // past this many in view, only the chosen site's are drawn
const MOST_MOVING = 400; // past this many masts in view, a move shifts the last picture
const REST_MS = 90; // and the map is drawn anew after this long without one
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

const clamp = (value, low, high) => Math.max(low, Math.min(high, value));

export function make(name, attributes = {}, ...children) {
  const element = document.createElement(name);
  for (const [key, value] of Object.entries(attributes)) {
    if (key.startsWith("on")) element[key] = value;
    else if (key === "style") Object.assign(element.style, value);
    else element.setAttribute(key, value);
  }
  element.append(...children);
  return element;
}

/** Mercator's metres, with y down. A network may straddle the 180th meridian. */
function project(sites) {
  const first = sites.find((site) => site.position)?.position[0] ?? 0;
  return sites.flatMap(({ position, operator }, site) => {
    if (!position) return [];
    const east = ((position[0] - first + 540) % 360) - 180;
    const north = Math.asinh(Math.tan((clamp(position[1], -85, 85) * TURN) / 360));
    return { site, operator, x: (EARTH_M * east * TURN) / 360, y: -EARTH_M * north };
  });
}

const stretchAt = (y) => Math.cosh(y / EARTH_M);

/** Gather points into masts, and give each its place around its mast, in radii of a disc. */
function gather(points) {
  const cells = new Map();
  const masts = [];
  const reach = MAST_M * stretchAt(points[0]?.y ?? 0);
  for (const point of points) {
    const [column, row] = [Math.floor(point.x / reach), Math.floor(point.y / reach)];
    const key = column * 2 ** 24 + row;
    for (let i = 0; i < 9 && !point.mast; i++) {
      const near = cells.get(key + ((i % 3) - 1) * 2 ** 24 + Math.floor(i / 3) - 1);
      point.mast = near?.find((mast) => Math.hypot(mast.x - point.x, mast.y - point.y) < reach);
    }
    if (!point.mast) {
      masts.push((point.mast = { x: point.x, y: point.y, points: [] }));
      cells.set(key, [...(cells.get(key) ?? []), point.mast]);
    }
    point.mast.points.push(point);
  }
  for (const mast of masts) {
    const count = mast.points.length;
    mast.spread = count > 1 ? 1.08 / Math.sin(Math.PI / count) : 0;
    mast.points.forEach((point, place) => {
      point.dx = -mast.spread * Math.sin(((place + 0.5) * TURN) / count);
      point.dy = -mast.spread * Math.cos(((place + 0.5) * TURN) / count);
    });
  }
  return masts.sort((a, b) => a.y - b.y); // so that no operator always lies on top
}

/** The masts' bounds, and the usual room around one. Rivals stand in pairs, so it looks past the nearest. */
function measure(masts) {
  const xs = Float64Array.from(masts, (mast) => mast.x).sort();
  const [left, right, top, bottom] = [xs[0], xs.at(-1), masts[0]?.y, masts.at(-1)?.y].map((v) => v ?? 0);
  const step = Math.ceil(masts.length / 100);
  const roomAround = (a) => {
    const squares = new Float64Array(masts.length).map((_, i) => (a.x - masts[i].x) ** 2 + (a.y - masts[i].y) ** 2).sort();
    return Math.sqrt(Math.max(squares[1] ?? 1e10, (squares[6] ?? 0) / 3));
  };
  const gaps = masts.filter((_, i) => i % step === 0).map(roomAround).sort((a, b) => a - b);
  return { left, right, top, bottom, gap: gaps[gaps.length >> 1] ?? 1e5 };
}

/** Stamping small images is several times faster than drawing each disc. */
function stamp(radius, ratio, paint) {
  const canvas = document.createElement("canvas");
  canvas.width = canvas.height = 2 * Math.ceil((radius + 1) * ratio);
  const pen = canvas.getContext("2d");
  pen.setTransform(ratio, 0, 0, ratio, canvas.width / 2, canvas.width / 2);
  paint(pen);
  return canvas;
}

function circle(pen, x, y, radius, part = 1) {
  pen.beginPath();
  pen.arc(x, y, radius, -TURN / 4, TURN * (part - 0.25));
}

export function createMap(element, { operators, sites, onChoose = () => {}, diagram = false }) {
  const points = project(sites);
  const pointOf = new Map(points.map((point) => [point.site, point]));
  const masts = gather(points);
  const bounds = measure(masts);
  const hidden = new Set();
  const view = { x: 0, y: 0, zoom: 1 }; // the centre; a zoom of 1 fits every site
  let state = { asleep: [] };
  let chosen = null;
  let [width, height, fitted, scale, radius, frame] = [0, 0, 1, 1, 4, 0];
  let stamps = new Map();
  let stampsFor = "";
  let picture = null; // the view of the last drawing, if it was crowded and still holds
  let resting = 0;

  const help = "Arrow keys go from station to station, and pan with Shift. Plus and minus zoom, 0 shows all, and Escape lets go.";
  const canvas = make("canvas", { tabindex: 0, role: "application", "aria-label": `Map of the stations. ${help}` });
  const pen = canvas.getContext("2d");
  const bar = make("div", { class: "map-scale" });
  const tip = make("div", { class: "map-tip", hidden: "" });
  const button = (text, title, onclick) => make("button", { type: "button", title, "aria-label": title, onclick }, text);
  const zooms = [button("+", "Zoom in", () => zoom(2)), button("\u2212", "Zoom out", () => zoom(0.5)), button("All", "Show all", fit)];
  const keys = operators.map(({ name, colour }, operator) => {
    const onclick = ({ currentTarget }) => {
      if (!hidden.delete(operator)) hidden.add(operator);
      currentTarget.setAttribute("aria-pressed", !hidden.has(operator));
      redraw();
    };
    const dot = make("i", { style: { background: colour } });
    return make("button", { type: "button", "aria-pressed": true, title: "Show or hide", onclick }, dot, name);
  });
  const glyph = (kind, text) => make("span", {}, make("i", { class: `map-${kind}` }), text);
  const legend = {
    on: glyph("on", "running"),
    part: glyph("part", "asleep for the empty part of the time"),
    off: glyph("off", "asleep"),
    load: glyph("load", "load"),
    line: glyph("line", "carried by"),
    mast: glyph("mast", "shared mast"),
    switched: glyph("switched", "just switched"),
  };
  bar.hidden = diagram;
  legend.mast.hidden = masts.length === points.length;
  element.classList.add("map");
  element.replaceChildren(
    make("div", { class: "map-frame" }, canvas, make("div", { class: "map-zoom" }, ...zooms), bar, tip),
    make("div", { class: "map-legend" }, ...keys),
    make("div", { class: "map-legend" }, ...Object.values(legend)),
  );

  const screenX = ({ mast, dx }) => width / 2 + (mast.x - view.x) * scale + dx * radius;
  const screenY = ({ mast, dy }) => height / 2 + (mast.y - view.y) * scale + dy * radius;
  const middleOf = ({ x, y }) => [width / 2 + (x - view.x) * scale, height / 2 + (y - view.y) * scale];
  const plateOf = (mast) => (mast.spread + 1.3) * radius;
  const inView = (x, y, margin) => x > -margin && y > -margin && x < width + margin && y < height + margin;
  const label = (site) => `${operators[sites[site].operator].name} ${sites[site].name}`;

  function redraw() {
    picture = null;
    move();
  }

  function move() {
    view.x = clamp(view.x, bounds.left, bounds.right);
    view.y = clamp(view.y, bounds.top, bounds.bottom);
    scale = fitted * view.zoom;
    const room = Math.sqrt(bounds.gap * scale) * Math.cbrt(masts.length / points.length || 1);
    radius = Math.round(4 * clamp(1.35 * room, 1, 9)) / 4;
    canvas.classList.toggle("map-zoomed", view.zoom > 1);
    frame ||= requestAnimationFrame(() => {
      frame = 0;
      if (picture) shift();
      else draw();
    });
  }

  function fit() {
    Object.assign(view, { x: (bounds.left + bounds.right) / 2, y: (bounds.top + bounds.bottom) / 2, zoom: 1 });
    redraw();
  }

  function zoom(factor, x = width / 2, y = height / 2) {
    view.zoom = clamp(view.zoom * factor, 1, Math.max(1, 4 / fitted));
    const moved = 1 / scale - 1 / (fitted * view.zoom);
    view.x += (x - width / 2) * moved;
    view.y += (y - height / 2) * moved;
    if (view.zoom === 1) fit();
    else move();
  }

  function pan(dx, dy) {
    view.x += dx / scale;
    view.y += dy / scale;
    move();
  }

  function shift() {
    if (!picture.copy) {
      picture.copy = make("canvas", { width: canvas.width, height: canvas.height });
      picture.copy.getContext("2d").drawImage(canvas, 0, 0);
    }
    const [x, y] = middleOf(picture);
    const [across, down] = [width, height].map((size) => (size * scale) / picture.scale);
    pen.clearRect(0, 0, width, height);
    pen.drawImage(picture.copy, x - across / 2, y - down / 2, across, down);
    drawScale();
    clearTimeout(resting);
    resting = setTimeout(redraw, REST_MS);
  }

  function draw() {
    if (!width || !height) return;
    const ratio = devicePixelRatio;
    const { color: ink, backgroundColor: ground, outlineColor: plate, fontFamily } = getComputedStyle(canvas);
    const look = { ink, ground, plate, ratio };
    const size = [Math.round(width * ratio), Math.round(height * ratio)];
    if (canvas.width !== size[0] || canvas.height !== size[1]) [canvas.width, canvas.height] = size;
    const style = [radius, ratio, ground].join();
    if (style !== stampsFor) [stamps, stampsFor] = [new Map(), style];
    pen.setTransform(ratio, 0, 0, ratio, 0, 0);
    pen.clearRect(0, 0, width, height);
    pen.font = `600 12px ${fontFamily}`;
    const lines = (state.carried ?? []).filter(([a, b]) => pointOf.has(a) && pointOf.has(b));
    const own = lines.filter(([a, b]) => a === chosen || b === chosen);
    const faded = pointOf.has(chosen) ? 0.5 : 1;
    const seen = masts.filter((mast) => inView(...middleOf(mast), plateOf(mast)));
    pen.globalAlpha = faded;
    for (const mast of seen) if (mast.spread && radius >= 2) drawPlate(mast, look);
    drawLines(lines, 0.55 * faded);
    pen.globalAlpha = faded;
    for (const mast of seen) for (const point of mast.points) if (!hidden.has(point.operator)) drawDisc(point, look);
    picture = seen.length > MOST_MOVING ? { x: view.x, y: view.y, scale } : null;
    pen.globalAlpha = 1;
    drawSwitched(look);
    if (diagram && bounds.gap * scale > 70) drawNames(seen, look);
    if (pointOf.has(chosen)) drawChosen(own, look);
    legend.load.hidden = !state.loads || radius < LOAD_RADIUS;
    drawScale();
  }

  function drawLines(lines, alpha) {
    const shown = [];
    for (const [sleeper, host, share] of lines) {
      const [a, b] = [pointOf.get(sleeper), pointOf.get(host)];
      if (hidden.has(a.operator) || hidden.has(b.operator) || share < 0.1) continue;
      if (inView(screenX(a), screenY(a), 0) || inView(screenX(b), screenY(b), 0)) shown.push([a, b]);
      if (shown.length > MOST_LINES) return;
    }
    pen.globalAlpha = alpha;
    pen.lineWidth = 1;
    operators.forEach(({ colour }, operator) => {
      pen.strokeStyle = colour;
      for (const [a, b] of shown) {
        if (b.operator !== operator) continue;
        pen.beginPath();
        pen.moveTo(screenX(a), screenY(a));
        pen.lineTo(screenX(b), screenY(b));
        pen.stroke();
      }
    });
  }

  function put(key, size, x, y, { ratio }, paint) {
    if (!stamps.has(key)) stamps.set(key, stamp(size, ratio, paint));
    const image = stamps.get(key);
    const corner = (middle) => (Math.round(middle * ratio) - image.width / 2) / ratio;
    pen.drawImage(image, corner(x), corner(y), image.width / ratio, image.width / ratio);
  }

  function drawPlate(mast, look) {
    put(-mast.points.length, plateOf(mast), ...middleOf(mast), look, (pen) => {
      pen.fillStyle = look.plate;
      circle(pen, 0, 0, plateOf(mast));
      pen.fill();
    });
  }

  function drawDisc(point, look) {
    const [x, y, on] = [screenX(point), screenY(point), 1 - (state.asleep[point.site] ?? 0)];
    const { colour } = operators[point.operator];
    if (radius < 2) { // too small for a ring, so a sleeper is a smaller speck
      const side = radius * (0.7 + 0.9 * on);
      pen.fillStyle = colour;
      pen.fillRect(x - side / 2, y - side / 2, side, side);
      return;
    }
    const level = on > 0 && on < 1 ? clamp(Math.round(on * LEVELS), 1, LEVELS - 1) : on * LEVELS;
    const load = on && radius >= LOAD_RADIUS ? Math.round((state.loads?.[point.site] ?? 0) * LEVELS) : 0;
    const key = (point.operator * (LEVELS + 1) + level) * (LEVELS + 1) + load;
    put(key, radius + 1, x, y, look, (pen) => {
      pen.lineWidth = clamp(radius / 4, 0.9, 1.6);
      pen.strokeStyle = colour;
      pen.fillStyle = look.ground;
      circle(pen, 0, 0, radius - pen.lineWidth / 2);
      pen.fill();
      pen.stroke();
      pen.fillStyle = colour;
      circle(pen, 0, 0, radius - 0.4, level / LEVELS);
      pen.lineTo(0, 0);
      pen.fill();
      pen.strokeStyle = look.ink;
      pen.lineWidth = Math.min(2, radius / 3.5);
      circle(pen, 0, 0, radius - 0.5, load / LEVELS);
      if (load) pen.stroke();
    });
  }

  function drawSwitched(look) {
    pen.strokeStyle = look.ink;
    pen.lineWidth = 1.5;
    pen.setLineDash([3, 2.5]);
    for (const point of (state.switched ?? []).map((site) => pointOf.get(site))) {
      if (!point || hidden.has(point.operator)) continue;
      drawDisc(point, look);
      circle(pen, screenX(point), screenY(point), radius + 5);
      pen.stroke();
    }
    pen.setLineDash([]);
  }

  function drawNames(seen, look) {
    for (const point of seen.flatMap((mast) => mast.points)) {
      if (point.site !== chosen && !hidden.has(point.operator)) write(sites[point.site].name, point, look, bounds.gap * scale);
    }
  }

  function write(text, point, { ink, ground }, room = width) {
    const place = [screenX(point), screenY(point) - (point.mast.spread + 1 + point.dy) * radius - 8];
    Object.assign(pen, { fillStyle: ink, strokeStyle: ground, lineWidth: 4, lineJoin: "round", textAlign: "center" });
    pen.strokeText(text, ...place, room);
    pen.fillText(text, ...place, room);
  }

  /** Arrows run from a sleeper to its hosts, as the traffic does. */
  function drawChosen(lines, look) {
    const point = pointOf.get(chosen);
    pen.strokeStyle = pen.fillStyle = look.ink;
    for (const [sleeper, host, share] of lines) {
      const [a, b] = [pointOf.get(sleeper), pointOf.get(host)];
      const [dx, dy] = [screenX(b) - screenX(a), screenY(b) - screenY(a)];
      const end = Math.hypot(dx, dy) - radius - 1;
      if (end < radius + 6) continue;
      pen.save();
      pen.translate(screenX(a), screenY(a));
      pen.rotate(Math.atan2(dy, dx));
      const half = 0.5 + 1.3 * share;
      pen.fillRect(radius, -half, end - radius - 6, 2 * half);
      pen.fill(new Path2D(`M${end} 0l-8 ${half + 3}v${-2 * half - 6}z`));
      pen.restore();
    }
    for (const site of new Set([...lines.flatMap(([a, b]) => [a, b]), chosen])) drawDisc(pointOf.get(site), look);
    const [x, y] = [screenX(point), screenY(point)];
    pen.strokeStyle = pen.fillStyle = look.ink;
    pen.lineWidth = 2;
    circle(pen, x, y, radius + 3);
    pen.stroke();
    write(label(chosen), point, look);
  }

  function drawScale() {
    const metresPerPixel = 1 / (scale * stretchAt(view.y));
    const most = 120 * metresPerPixel;
    const power = 10 ** Math.floor(Math.log10(most));
    const metres = power * [5, 2, 1].find((step) => step * power <= most);
    bar.style.width = `${metres / metresPerPixel}px`;
    bar.textContent = metres >= 1000 ? `${metres / 1000} km` : `${metres} m`;
  }

  /** The shown site of least cost, which is a function of its offset from a place on the screen. */
  function cheapest(x, y, cost, limit = Infinity) {
    let best = null;
    for (const point of points) {
      const each = hidden.has(point.operator) ? Infinity : cost(screenX(point) - x, screenY(point) - y);
      if (each < limit) [best, limit] = [point.site, each];
    }
    return best;
  }

  const under = (event) =>
    cheapest(event.offsetX, event.offsetY, Math.hypot, radius + (event.pointerType === "touch" ? 16 : 6));

  function choose(site) {
    const point = pointOf.get(site);
    const near = 60 / (bounds.gap * fitted); // the zoom at which neighbours stand well apart
    if (point && view.zoom < near) Object.assign(view, { x: point.x, y: point.y, zoom: near });
    mark(site);
  }

  function mark(site) {
    chosen = site;
    const point = pointOf.get(site);
    if (point && !inView(screenX(point), screenY(point), -20)) Object.assign(view, { x: point.x, y: point.y });
    redraw();
  }

  function pick(site) {
    mark(site);
    onChoose(site);
  }

  function step([right, down]) {
    const from = pointOf.get(chosen);
    const ahead = (dx, dy) => {
      const along = dx * right + dy * down;
      return along > 0.5 ? along + 2 * Math.abs(dx * down - dy * right) : Infinity;
    };
    const next = from ? cheapest(screenX(from), screenY(from), ahead) : cheapest(width / 2, height / 2, Math.hypot);
    if (next !== null) pick(next);
  }

  function find({ type }) {
    const wanted = search.value.trim().toLowerCase();
    const found = wanted ? [...sites.keys()].filter((site) => label(site).toLowerCase().includes(wanted)) : [];
    matches.replaceChildren(...found.slice(0, 20).map((site) => make("option", { value: label(site) })));
    const named = (name) => found.find((site) => name(site).toLowerCase() === wanted);
    const best = named(label) ?? (type === "change" ? (named((site) => sites[site].name) ?? found[0]) : undefined);
    if (best === undefined) return;
    choose(best);
    onChoose(best);
  }

  const matches = make("datalist", { id: "matches" });
  const search = make("input", { type: "search", list: "matches", placeholder: "Find a station", "aria-label": "Find a station", oninput: find, onchange: find });

  canvas.onkeydown = (event) => {
    const arrow = ARROWS[event.key];
    const point = pointOf.get(chosen);
    const about = point ? [screenX(point), screenY(point)] : [];
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (arrow && event.shiftKey) pan(80 * arrow[0], 80 * arrow[1]);
    else if (arrow) step(arrow);
    else if (event.key === "+" || event.key === "=") zoom(2, ...about);
    else if (event.key === "-") zoom(0.5, ...about);
    else if (event.key === "0") fit();
    else if (event.key === "Escape") pick(null);
    else return;
    event.preventDefault();
  };

  const pointers = new Map();
  let dragged = 0;
  canvas.onpointerdown = (event) => {
    if (event.button) return;
    if (!pointers.size) dragged = 0;
    pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = (event) => {
    const [x, y] = [event.offsetX, event.offsetY];
    const before = pointers.get(event.pointerId);
    const site = before ? null : under(event);
    tip.hidden = site === null;
    canvas.classList.toggle("map-over", site !== null);
    if (site !== null) {
      tip.textContent = label(site);
      Object.assign(tip.style, { left: `${clamp(x + 12, 0, width - tip.offsetWidth)}px`, top: `${Math.max(0, y - 32)}px` });
    }
    if (!before) return;
    const other = [...pointers.values()].find((each) => each !== before);
    const apart = ([a, b]) => Math.hypot(a - other[0], b - other[1]) || 1;
    if (other) zoom(apart([x, y]) / apart(before), ...other);
    else pan(before[0] - x, before[1] - y);
    dragged += Math.hypot(before[0] - x, before[1] - y);
    pointers.set(event.pointerId, [x, y]);
  };
  canvas.onpointerup = (event) => {
    if (pointers.delete(event.pointerId) && dragged < 6) pick(under(event));
  };
  canvas.onpointercancel = (event) => pointers.delete(event.pointerId);
  canvas.onpointerleave = () => (tip.hidden = true);
  canvas.ondblclick = (event) => zoom(2, event.offsetX, event.offsetY);
  // Until the map is clicked, the wheel scrolls the page past it.
  canvas.addEventListener("wheel", (event) => {
    if (document.activeElement !== canvas && !event.ctrlKey) return;
    event.preventDefault();
    zoom(2 ** (-event.deltaY / (event.deltaMode ? 10 : 300)), event.offsetX, event.offsetY);
  }, { passive: false });

  new ResizeObserver(([{ contentRect }]) => {
    ({ width, height } = contentRect);
    if (!width || !height) return;
    const across = (pixels, metres) => Math.max(1, pixels - 56) / Math.max(500, metres);
    fitted = Math.min(across(width, bounds.right - bounds.left), across(height, bounds.bottom - bounds.top));
    redraw();
  }).observe(canvas);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw);
  fit();

  return {
    show(next) {
      state = next;
      legend.part.hidden = !Array.prototype.some.call(next.asleep, (share) => share > 0 && share < 1);
      legend.line.hidden = !next.carried?.length;
      legend.switched.hidden = !next.switched?.length;
      redraw();
    },
    choose,
    finder: make("div", { class: "find" }, search, matches),
    mastOf: (site) => pointOf.get(site)?.mast.points.map((point) => point.site) ?? [site],
  };
}
