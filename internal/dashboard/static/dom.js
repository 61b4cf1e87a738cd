// Nodes are built here and nowhere else. A string child is always text, never markup.

/** @typedef {Node | string | number | false | null | undefined | Child[]} Child */

/**
 * Builds an element from a name such as "td.number". Children that are false or absent are left out.
 * @param {string} name
 * @param {Record<string, string | number>} attributes
 * @param {...Child} children
 */
export function el(name, attributes = {}, ...children) {
  const [tag, ...classes] = name.split(".");
  const node = document.createElement(tag);
  if (classes.length > 0) node.classList.add(...classes);
  for (const [key, value] of Object.entries(attributes)) setAttribute(node, key, value);
  node.append(...children.flat(Infinity).filter((child) => child || child === 0));
  return node;
}

/** The content security policy refuses a style attribute, and allows the same through the style object. */
function setAttribute(node, key, value) {
  if (key === "style") node.style.cssText = value;
  else node.setAttribute(key, value);
}

/**
 * Makes parent hold the children, changing only what differs, so a refresh keeps focus, selection and scrolling.
 * An element that draws its own content has a method adopt, which is given the new element.
 * @param {Element} parent
 * @param {...Child} children
 */
export function render(parent, ...children) {
  patchChildren(parent, el("div", {}, children));
}

function patchChildren(parent, model) {
  const wanted = [...model.childNodes];
  wanted.forEach((node, i) => {
    const old = parent.childNodes[i];
    if (!old) parent.append(node);
    else if (old.nodeName !== node.nodeName) old.replaceWith(node);
    else if (old.adopt) old.adopt(node);
    else if (!old.isEqualNode(node)) patch(old, node);
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
}

function patch(old, node) {
  if (old instanceof Text) {
    old.data = node.data;
    return;
  }
  for (const key of old.getAttributeNames()) if (!node.hasAttribute(key)) old.removeAttribute(key);
  for (const { name, value } of node.attributes) setAttribute(old, name, value);
  patchChildren(old, node);
}

/** A titled panel. The note says how to read it. */
export function card(id, title, note, ...body) {
  return el("section.card", { id }, el("h2", {}, title), note && el("p.note", {}, note), body);
}

/** A wide card, and perhaps a narrow one beside it. */
export const row = (...cards) => cards.some(Boolean) && el("div.row", {}, cards);

/**
 * @template T
 * @param {T[]} rows
 * @param {({title: string, cell: (row: T) => Child, number?: boolean} | false)[]} columns
 */
export function table(rows, columns) {
  const shown = columns.filter(Boolean);
  const align = (column) => (column.number ? ".number" : "");
  const head = el("tr", {}, shown.map((column) => el(`th${align(column)}`, { scope: "col" }, column.title)));
  const body = rows.map((row) => el("tr", {}, shown.map((column) => el(`td${align(column)}`, {}, column.cell(row)))));
  return el("div.scroll", {}, el("table", {}, el("thead", {}, head), el("tbody", {}, body)));
}

/** Terms with their values; a pair whose value is false or empty is left out. */
export function facts(pairs) {
  return el("dl", {}, pairs.filter(([, value]) => value).map(([term, value]) => [el("dt", {}, term), el("dd", {}, value)]));
}

/** @param {"plain" | "accent" | "good" | "warn" | "bad" | "estimated"} tone */
export const tag = (tone, text) => el(`span.tag.${tone}`, {}, text);

export const basis = (measured) => (measured ? tag("plain", "measured") : tag("estimated", "estimated"));

export const empty = (text) => el("p.empty", {}, text);

/** A horizontal bar, filled from 0 to 1. */
export const meter = (share, colour = "accent") =>
  el(`span.meter.${colour}`, {}, el("span", { style: `width: ${100 * Math.min(1, Math.max(0, share))}%` }));

/** The class that gives a provider its colour throughout a pool. */
export function colourOf(pool, id) {
  const index = pool?.providers.findIndex((provider) => provider.id === id) ?? -1;
  return index < 0 ? "removed" : `c${index % 10}`;
}

export const providerName = (pool, id) => el(`span.provider.${colourOf(pool, id)}`, {}, id || "nobody");
