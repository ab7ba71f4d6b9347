// Everything on the page is built here, from attributes and text nodes. No string is ever parsed as markup.

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

const html = (tag, attributes, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const byId = (id) => document.getElementById(id);

// Leaves equal content alone, so that a reader can select an address while the page refreshes.
function show(parent, children) {
  const keep = [...parent.childNodes];
  const wanted = children.map((child) => {
    const node = typeof child === "string" ? new Text(child) : child;
    const index = keep.findIndex((old) => old.isEqualNode(node));
    return index < 0 ? node : keep.splice(index, 1)[0];
  });
  keep.forEach((old) => old.remove());
  wanted.forEach((node, index) => {
    if (parent.childNodes[index] !== node) parent.insertBefore(node, parent.childNodes[index] ?? null);
  });
}
