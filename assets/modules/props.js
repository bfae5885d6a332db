// Reading and writing the properties of Dash components.

// What each "id.property" is known to hold. Writing the same again would repaint for nothing,
// and Dash reports our own writes back as if the user had made them.
const known = new Map();

const text = (value) => JSON.stringify(value ?? null);
export const nameOf = (id) => (typeof id === "string" ? id : JSON.stringify(id));

/** A component's properties, or nothing if it is not mounted. */
function propsOf(id) {
  // For an id that is not on the page, Dash throws if it is a string, and otherwise gives the root.
  try {
    const { props } = window.dash_component_api.getLayout(id);
    return nameOf(props.id) === nameOf(id) ? props : undefined;
  } catch {
    return undefined;
  }
}

export const read = (id, property) => propsOf(id)?.[property];

export function write(id, properties) {
  const name = (property) => `${nameOf(id)}.${property}`;
  const changed = Object.entries(properties).filter(([property, value]) => known.get(name(property)) !== text(value));
  if (!changed.length || !propsOf(id)) return;
  for (const [property, value] of changed) isNews(name(property), value);
  try {
    window.dash_clientside.set_props(id, Object.fromEntries(changed));
  } catch (error) {
    forget((name) => name.startsWith(`${nameOf(id)}.`)); // so that the next reply tries again
    throw error;
  }
}

export function isNews(name, value) {
  const now = text(value);
  if (known.get(name) === now) return false;
  known.set(name, now);
  return true;
}

/** For components that are about to be built anew. */
export function forget(test) {
  for (const name of [...known.keys()]) if (test(name)) known.delete(name);
}

/** A DOM element. Children that are strings stay text. */
export function element(tag, attributes = {}, ...children) {
  const svg = ["svg", "path", "circle", "text", "line"].includes(tag);
  const made = svg
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

/** Set an attribute only if that changes it: even the same value has styles worked out anew. */
export function setAttribute(node, name, value) {
  if (node.getAttribute(name) !== String(value)) node.setAttribute(name, value);
}

/** Set a node's text only if that changes it. */
export function setText(node, value) {
  if (node.textContent !== value) node.textContent = value;
}

export const all = (selector, within = document) => [...within.querySelectorAll(selector)];
