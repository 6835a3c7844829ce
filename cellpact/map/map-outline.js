// The user's outline of streets or districts, under the stations. outline.py describes its data.

const UNITS_A_DEGREE = 1e5;

/** Return the outline's lines in Mercator metres, each with the box around it. */
export function projectOutline(lines, project) {
  let [longitude, latitude] = [0, 0];
  return lines.map((steps) => {
    const line = { places: [], left: Infinity, right: -Infinity, top: Infinity, bottom: -Infinity };
    for (let i = 0; i < steps.length; i += 2) {
      longitude += steps[i];
      latitude += steps[i + 1];
      const { x, y } = project([longitude / UNITS_A_DEGREE, latitude / UNITS_A_DEGREE]);
      line.places.push({ x, y });
      [line.left, line.right] = [Math.min(line.left, x), Math.max(line.right, x)];
      [line.top, line.bottom] = [Math.min(line.top, y), Math.max(line.bottom, y)];
    }
    return line;
  });
}

/** Draw the lines that are in view, and return how many points they have. */
export function drawOutline(pen, lines, view, colour) {
  const [from, to] = [view.placeOf(0, 0), view.placeOf(view.width, view.height)];
  let points = 0;
  Object.assign(pen, { strokeStyle: colour, lineWidth: 1, lineJoin: "round" });
  for (const { places, left, right, top, bottom } of lines) {
    if (right < from.x || left > to.x || bottom < from.y || top > to.y) continue;
    pen.beginPath();
    for (const place of places) pen.lineTo(...view.pixelOf(place));
    pen.stroke();
    points += places.length;
  }
  return points;
}
