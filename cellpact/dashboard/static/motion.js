// What needs the finished layout: cards gliding to a new coalition, and the arrows between them.

import { h, patch } from "./dom.js";
import { operatorIndex, shown, tint } from "./store.js";

const GLIDE = { duration: 550, easing: "cubic-bezier(0.3, 0, 0.2, 1)" };
const reducedMotion = matchMedia("(prefers-reduced-motion: reduce)");
const cardsIn = (parent) => [...parent.querySelectorAll("[data-operator]")];

let grouping;

/** Run `change`. If it regroups the operators, each card glides from where it was. */
export function gliding(change) {
  const previous = grouping;
  grouping = JSON.stringify(shown().partition);
  const regrouped = grouping !== previous;
  if (!regrouped || reducedMotion.matches) return change();
  const before = new Map(
    cardsIn(document).map((card) => [card.dataset.operator, card.getBoundingClientRect()]),
  );
  change();
  for (const card of cardsIn(document)) {
    for (const animation of card.getAnimations()) animation.cancel();
    const [from, to] = [before.get(card.dataset.operator), card.getBoundingClientRect()];
    if (from) card.animate({ translate: [`${from.x - to.x}px ${from.y - to.y}px`, "0 0"] }, GLIDE);
  }
  for (const flows of document.querySelectorAll(".flows")) {
    flows.animate({ opacity: [0, 0, 1] }, GLIDE.duration * 1.4);
  }
}

/** Draw arrows from operators to the partners that carry their users, if the cards fit one row. */
export function drawFlows() {
  for (const coalition of document.querySelectorAll(".coalition")) {
    const cards = cardsIn(coalition);
    const wrapped = cards.some((card) => card.offsetTop !== cards[0].offsetTop);
    coalition.toggleAttribute("data-wrapped", wrapped);
    const canvas = coalition.querySelector(".flows");
    patch(canvas, wrapped ? [] : arrows(cards, canvas.clientHeight));
  }
}

function arrows(cards, height) {
  const names = cards.map((card) => card.dataset.operator);
  const flows = names.flatMap((host, to) => {
    const visitors = shown().operators[operatorIndex(host)].stations.flatMap((each) => each.visitors);
    return names.flatMap((guest, from) => {
      const users = visitors.reduce((n, each) => n + (each.operator === guest ? each.users : 0), 0);
      return users ? [{ from, to, users, guest }] : [];
    });
  });
  // Along a card's edge, the ends are ordered so that a long arrow passes over the short ones.
  const x = (flow, at) => {
    const rank = ({ from, to }) => {
      const away = from + to - 2 * at;
      return Math.sign(away) * (cards.length - Math.abs(away) - (from < to ? 0.5 : 0));
    };
    const ends = flows.filter((each) => each.from === at || each.to === at);
    ends.sort((a, b) => rank(a) - rank(b));
    const { offsetLeft, offsetWidth } = cards[at];
    return offsetLeft + (offsetWidth * (ends.indexOf(flow) + 1)) / (ends.length + 1);
  };
  const spans = flows.map(
    (flow) => ({ ...flow, start: x(flow, flow.from), end: x(flow, flow.to) }),
  );
  const placed = stacked(spans, height);
  return [placed.map((flow) => arrow(flow, height - 2)), placed.map(label)];
}

/** Lift each arrow clear of the shorter ones that it would cross. */
function stacked(spans, height) {
  const length = ({ start, end }) => Math.abs(end - start);
  const cross = (a, b) => Math.abs(a.start + a.end - b.start - b.end) < length(a) + length(b);
  const placed = [];
  for (const span of spans.toSorted((a, b) => length(a) - length(b))) {
    const below = placed.filter((other) => cross(span, other)).map((other) => other.level);
    placed.push({ ...span, level: 1 + Math.max(0, ...below) });
  }
  const gap = Math.min(20, (height - 16) / Math.max(...placed.map((span) => span.level)));
  return placed.map((span) => ({ ...span, top: height - 8 - gap * span.level }));
}

function arrow({ guest, start, end, top }, base) {
  const bend = Math.sign(end - start) * Math.min(18, Math.abs(end - start) / 2);
  const knee = Math.min(top + 18, base - 6);
  const up = `M${start} ${base}V${knee}Q${start} ${top} ${start + bend} ${top}`;
  const down = `H${end - bend}Q${end} ${top} ${end} ${knee}V${base - 2}`;
  return h("path", { style: tint(guest), d: `${up}${down}M${end - 4} ${base - 6}l4 5 4-5` });
}

function label({ guest, users, start, end, top }) {
  const [middle, width] = [(start + end) / 2, 14 + 7 * String(users).length];
  return h(
    "g",
    { style: tint(guest) },
    h("rect", { x: middle - width / 2, y: top - 8, width, height: 16, rx: 8 }),
    h("text", { x: middle, y: top + 4 }, users),
  );
}
