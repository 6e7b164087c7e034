"use strict";
(() => {
  const data = JSON.parse(document.getElementById("rows").textContent);
  const indexOf = new Map(data.rows.map((row, index) => [String(row), index]));
  const card = document.getElementById("card");
  const NOWHERE = 0xffff;
  const REACH_PIXELS = 14;
  const all = (selector, within = document) => [...within.querySelectorAll(selector)];
  let shown = null;
  let held = null;

  function element(tag, ...children) {
    const made = document.createElement(tag);
    made.append(...children);
    return made;
  }

  // A graph's points: for each panel, each linked row's place in the SVG, or null.
  function pointsOf(figure, svg) {
    const bytes = atob(figure.dataset.places);
    const { width, height } = svg.viewBox.baseVal;
    const word = (at) => bytes.charCodeAt(at) | (bytes.charCodeAt(at + 1) << 8);
    const panels = [];
    for (let start = 0; start < bytes.length; start += 4 * data.rows.length) {
      panels.push(data.rows.map((_, index) => {
        const [x, y] = [word(start + 4 * index), word(start + 4 * index + 2)];
        return x === NOWHERE ? null : { index, x: x / NOWHERE * width, y: (1 - y / NOWHERE) * height };
      }));
    }
    return panels;
  }

  const graphs = all("figure").map((figure) => {
    const svg = figure.querySelector("svg");
    return { svg, panels: pointsOf(figure, svg) };
  }).filter((graph) => graph.panels.length);

  function describe(index) {
    const label = data.labels[index] ? `: ${data.labels[index]}` : "";
    const verdict = data.verdicts[index] ? ` (by least squares: ${data.verdicts[index]})` : "";
    const hold = index === held ? " · held" : "";
    card.replaceChildren(
      element("strong", `Row ${data.rows[index]}${label}${verdict}${hold}`),
      ...data.columns.map(([name, values]) => element("span", element("i", `${name} `), values[index])),
    );
  }

  function show(index) {
    index ??= held;
    card.hidden = index === null;
    if (index !== null) describe(index);
    if (index === shown) return;
    shown = index;
    all(".ring").forEach((ring) => ring.remove());
    all(".current").forEach((item) => item.classList.remove("current"));
    if (index === null) return;
    all(`[data-row="${data.rows[index]}"]`).forEach((item) => item.classList.add("current"));
    for (const { svg, panels } of graphs) {
      for (const point of panels.map((points) => points[index]).filter(Boolean)) {
        const ring = document.createElementNS(svg.namespaceURI, "circle");
        Object.entries({ class: "ring", cx: point.x, cy: point.y, r: 7 })
          .forEach(([name, value]) => ring.setAttribute(name, value));
        svg.append(ring);
      }
    }
  }

  function pointedAt(event) {
    const named = event.target.closest?.("[data-row]");
    if (named) return indexOf.get(named.dataset.row) ?? null;
    const graph = graphs.find(({ svg }) => svg.contains(event.target));
    if (!graph) return null;
    const matrix = graph.svg.getScreenCTM();
    const at = new DOMPoint(event.clientX, event.clientY).matrixTransform(matrix.inverse());
    let [nearest, least] = [null, REACH_PIXELS / matrix.a];
    for (const points of graph.panels) {
      for (const point of points) {
        const distance = point ? Math.hypot(point.x - at.x, point.y - at.y) : Infinity;
        if (distance < least) [nearest, least] = [point.index, distance];
      }
    }
    return nearest;
  }

  function hold(index) {
    held = index === held ? null : index;
    show(index);
  }

  document.addEventListener("mousemove", (event) => show(pointedAt(event)));
  document.addEventListener("click", (event) => {
    if (!event.target.closest("a, button")) hold(pointedAt(event));
  });
  document.addEventListener("keydown", (event) => {
    if (event.key === "Escape") hold(null);
  });

  // One stop for the Tab key, within which the arrow keys go through `rows()`.
  function walkable(stop, rows, reveal = () => {}) {
    stop.tabIndex = 0;
    stop.addEventListener("blur", () => show(null));
    stop.addEventListener("keydown", (event) => {
      if (event.target !== stop) return;
      const order = rows();
      const now = order.indexOf(shown);
      const last = order.length - 1;
      const [next, previous] = [Math.min(now + 1, last), now < 0 ? last : Math.max(now - 1, 0)];
      const moves = { ArrowDown: next, ArrowUp: previous, Home: 0, End: last };
      if (stop.tagName === "svg") Object.assign(moves, { ArrowRight: next, ArrowLeft: previous });
      if (event.key in moves) {
        event.preventDefault();
        show(order[moves[event.key]]);
        reveal();
      } else if (event.key === "Enter") {
        hold(shown);
      }
    });
  }

  for (const { svg, panels } of graphs) {
    const fromLeft = panels[0].filter(Boolean).sort((a, b) => a.x - b.x).map((point) => point.index);
    walkable(svg, () => fromLeft);
  }
  for (const list of all("table, dl").filter((item) => item.querySelector("[data-row]"))) {
    const rows = () => [...new Set(all("[data-row]", list).map((item) => indexOf.get(item.dataset.row)))]
      .filter((index) => index !== undefined);
    walkable(list, rows, () => list.querySelector(".current")?.scrollIntoView({ block: "center" }));
  }

  function sortKey(cell) {
    const text = cell.firstChild?.textContent.trim() ?? "";
    if (!cell.classList.contains("number")) return text || null;
    const number = parseFloat(text.replace(/^<=? ?|,(?=\d{3})/g, "").replace("inf", "Infinity"));
    return Number.isNaN(number) ? null : number;
  }

  // Rising, then falling, then as it was. What is undefined stays last.
  function sortable(table) {
    const collator = new Intl.Collator(undefined, { numeric: true });
    const bodies = [...table.tBodies].map((body) => [body, all("tr:not(.group)", body)]);
    const headers = all("thead th", table);
    headers.forEach((header, column) => {
      const button = element("button", ...header.childNodes);
      header.append(button);
      button.addEventListener("click", () => {
        const order = { null: "ascending", ascending: "descending" }[header.getAttribute("aria-sort")];
        headers.forEach((other) => other.removeAttribute("aria-sort"));
        if (order) header.setAttribute("aria-sort", order);
        const sign = order === "ascending" ? 1 : -1;
        const compare = (first, second) => {
          const [a, b] = [first, second].map((line) => sortKey(line.cells[column]));
          if (a === null || b === null) return (a === null) - (b === null);
          return sign * (typeof a === "number" ? (a > b) - (a < b) : collator.compare(a, b));
        };
        bodies.forEach(([body, lines]) => body.append(...(order ? [...lines].sort(compare) : lines)));
      });
    });
  }

  all("table").forEach(sortable);
  document.getElementById("hint").hidden = false;
})();
