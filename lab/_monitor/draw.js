// Builds the page's parts. Whatever a user wrote enters the page as a text node, never as markup.

export const $ = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

export const badge = (status) => element("span", {className: `badge ${status}`}, status);
export const labels = (run) => Object.entries(run.labels ?? {}).map(([name, value]) => `${name} = ${Number(value.toPrecision(6))}`).join(", ");
export const count = (value) => Math.round(value).toLocaleString("en-US");

export function duration(seconds) {
  if (seconds < 100) return `${Math.ceil(seconds)} s`;
  return seconds < 6000 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

export function quantity(value, unit) {
  if (typeof value === "boolean") return value ? "on" : "off";
  if (typeof value !== "number") return String(value);
  const [scale, prefix] = [[1e9, "G"], [1e6, "M"], [1e3, "k"]].find(([size]) => Math.abs(value) >= size) ?? [1, ""];
  return `${Number((value / scale).toPrecision(7))} ${prefix}${unit}`;
}

// Rebuilds a part only when what it shows has changed, so that selections and clicks survive.
const shown = new WeakMap();
export function redraw(node, content, build) {
  const key = JSON.stringify(content);
  if (shown.get(node) === key) return;
  shown.set(node, key);
  node.replaceChildren(...build());
}

export function table(header, rows) {
  const row = (tag, cells) => element("tr", {}, ...cells.map((cell) => element(tag, {}, ...[cell].flat())));
  return element("table", {}, element("thead", {}, row("th", header)), element("tbody", {}, ...rows.map((cells) => row("td", cells))));
}

export function tableCard({header, rows, remark}) {
  const caption = remark ? [element("p", {className: "caption"}, remark)] : [];
  return element("section", {className: "card"}, element("div", {className: "scroll"}, table(header, rows)), ...caption);
}

export const definitions = (pairs) => pairs.flatMap(([name, value]) => [element("dt", {}, name), element("dd", {}, value)]);

// One plot at a time, with a rest after each, so that the numbers above them can be updated in between.
export async function drawFigures(holder, figures, onlyInSight = false) {
  const keys = figures.map((figure) => `figure-${figure.key}`);
  for (const card of [...holder.children].filter((child) => !keys.includes(child.id))) {
    Plotly.purge(card.children[1]);
    card.remove();
  }
  figures.forEach((figure, index) => {
    if ($(keys[index])) return;
    const parts = [element("h2", {}, figure.title), element("div", {className: "plot"}), element("p", {className: "caption"})];
    holder.insertBefore(element("section", {className: "card", id: keys[index]}, ...parts), holder.children[index] ?? null);
  });
  for (const [index, figure] of figures.entries()) {
    const [, plot, caption] = $(keys[index]).children;
    const key = JSON.stringify([figure, prefersDark.matches]);
    if (shown.get(plot) === key || !plot.offsetParent) continue;
    const {top, bottom} = plot.getBoundingClientRect();
    if (onlyInSight && shown.has(plot) && (bottom < 0 || top > innerHeight)) continue;
    const started = performance.now();
    const {data, layout} = themed(figure, prefersDark.matches);
    $(keys[index]).children[0].textContent = figure.title;
    caption.textContent = figure.caption;
    await Plotly.react(plot, data, layout, {responsive: true, displayModeBar: false});
    shown.set(plot, key);
    await new Promise((resolve) => setTimeout(resolve, Math.min(300, 2 * (performance.now() - started))));
  }
}
