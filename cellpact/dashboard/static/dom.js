// Views describe elements with `h`, and `patch` brings the page into line. Elements are kept, so
// focus, clicks and transitions survive an update. Text is only ever set as text.

const SVG = "http://www.w3.org/2000/svg";
const drawn = new WeakMap(); // by element: the description that it was last drawn from

/**
 * Describe an element, as in `h("p.note", {title: "x"}, child, ...)`. The attributes may be left
 * out. Three are special: `key` tells siblings apart between updates, `value` sets a form control's
 * value, and `holds` gives, in place of children, an element that draws itself.
 */
export function h(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  const props = rest[0]?.constructor === Object && !rest[0].tag ? rest.shift() : {};
  const names = [...classes, props.class].flat().filter(Boolean).join(" ");
  return { tag, props: { ...props, class: names || null }, children: rest };
}

/** Make the parent's children match these descriptions, reusing the nodes that it has. */
export function patch(parent, children) {
  const wanted = children.flat(Infinity).filter((child) => child || child === 0);
  const spare = new Map();
  for (const node of parent.childNodes) {
    const name = identity(drawn.get(node));
    spare.set(name, [...(spare.get(name) ?? []), node]);
  }
  const nodes = wanted.map((child) => spare.get(identity(child))?.shift() ?? create(parent, child));
  for (const node of [...spare.values()].flat()) node.remove();
  nodes.forEach((node, i) => {
    if (parent.childNodes[i] !== node) parent.insertBefore(node, parent.childNodes[i] ?? null);
    if (wanted[i].tag) refresh(node, wanted[i]);
    else if (node.data !== String(wanted[i])) node.data = wanted[i];
  });
}

/** Return the name by which a description is matched to a node that is already drawn. */
function identity(child) {
  if (!child?.tag) return "text";
  const { key, id, class: classes } = child.props;
  return `${child.tag} ${key ?? id ?? classes?.split(" ")[0]}`;
}

function create(parent, child) {
  if (!child.tag) return document.createTextNode("");
  const drawing = child.tag === "svg" || parent.namespaceURI === SVG;
  return drawing ? document.createElementNS(SVG, child.tag) : document.createElement(child.tag);
}

function refresh(element, child) {
  const before = drawn.get(element)?.props ?? {};
  drawn.set(element, child);
  const { key, value, holds, ...props } = child.props;
  for (const name of Object.keys({ ...before, ...props })) {
    if (!["key", "value", "holds"].includes(name) && props[name] !== before[name]) {
      set(element, name, props[name]);
    }
  }
  if (!holds) patch(element, child.children);
  else if (holds.parentNode !== element) element.replaceChildren(holds);
  if (value !== undefined && element.value !== String(value)) element.value = value;
}

function set(element, name, value) {
  if (name.startsWith("on")) element[name] = value;
  // The page's security policy bars the style attribute, but not the property.
  else if (name === "style") element.style.cssText = value ?? "";
  else if (value == null || (value === false && !name.startsWith("aria-"))) {
    element.removeAttribute(name);
  } else element.setAttribute(name, value);
}
