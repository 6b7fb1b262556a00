"use strict";

// Everything that comes from the results goes into the page as text, never as markup.
function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

const find = (selector) => document.querySelector(selector);

function reveal(selector, note = null) {
  const section = find(selector);
  section.hidden = false;
  if (note !== null) section.querySelector(".note").textContent = note;
  return section;
}

// The bytes of a deflated, base64 block of the page, or null if there is none of that name.
async function unpack(name) {
  const block = document.getElementById(`pack-${name}`);
  if (!block) return null;
  const text = atob(block.textContent);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Response(stream).arrayBuffer();
}

const unpackText = async (name) => new TextDecoder().decode(await unpack(name));

async function unpackModel(description) {
  const [nodes, bars, groups, steps] = await Promise.all(
    ["nodes", "bars", "groups", "utilisation"].map(unpack));
  const model = {
    ...description,
    nodes: new Float32Array(nodes),
    bars: new Uint32Array(bars),
    groups: new Uint32Array(groups),
    utilisation: steps && new Uint8Array(steps),
  };
  // Each design's utilisation is packed as its difference from the one before, modulo 256.
  const { utilisation, groups: { length: count } } = model;
  for (let i = count; utilisation && i < utilisation.length; i++) {
    utilisation[i] += utilisation[i - count];
  }
  return model;
}

function drawChart(id, { data, layout, note }) {
  return Plotly.newPlot(reveal(`#${id}`, note).querySelector(".chart"), data, layout, {
    responsive: true,
    displaylogo: false,
    modeBarButtons: [["toImage", "resetScale2d"]],
    toImageButtonOptions: { filename: id, scale: 2 },
  });
}

function showMeters(id, meters) {
  const section = find(`#${id}`);
  section.hidden = meters.length === 0;
  section.querySelector(".meters").replaceChildren(...meters.map(({ name, text, fill }) => {
    const bar = element("div", { className: fill >= 0.95 ? "fill active" : "fill" });
    bar.style.width = `${100 * fill}%`;
    return element("div", { className: "meter" },
      element("span", {}, name), element("b", {}, text), element("div", { className: "track" }, bar));
  }));
}

function showFigures(figures) {
  reveal("#figures").replaceChildren(...figures.map(({ name, text, range }) =>
    element("div", {},
      element("dt", {}, name), element("dd", {}, text), element("dd", { className: "range" }, range))));
}

// The panels that follow the chosen design.
class Choice {
  constructor(content, view) {
    Object.assign(this, { content, view, chart: null, group: -1 });
    const { table, picks, designs } = content;
    const section = reveal("#variables", table.note);
    section.querySelector(".title").textContent = table.title;
    section.querySelector("thead").append(
      element("tr", {}, ...table.header.map((name) => element("th", {}, name))));
    find("#constraints .note").textContent = content.constraintsNote;
    find("#choice").hidden = designs.length < 2;
    find("#picks").append(...picks.map(({ name, text, design }) =>
      element("button", { value: design, onclick: () => this.choose(design) },
        element("b", {}, name), text)));
    find("#previous").onclick = () => this.choose(this.design - 1);
    find("#next").onclick = () => this.choose(this.design + 1);
    document.onkeydown = ({ key, target, altKey }) => {
      const step = { ArrowLeft: -1, ArrowRight: 1 }[key];
      if (step && !altKey && target.tagName !== "INPUT") this.choose(this.design + step);
    };
  }

  follow(chart) {
    this.chart = chart;
    chart.on("plotly_click", ({ points }) => this.choose(points[0].customdata));
    return this.markOnFront();
  }

  choose(index) {
    const design = this.content.designs[index];
    if (!design) return;
    this.design = index;
    this.showPosition(design.title);
    showFigures(design.figures);
    showMeters("constraints", design.constraints);
    showMeters("causes", design.causes);
    this.showTable();
    this.view?.show(index);
    this.markOnFront();
  }

  showPosition(title) {
    find("#position").textContent = title;
    find("#previous").disabled = this.design === 0;
    find("#next").disabled = this.design === this.content.designs.length - 1;
    for (const label of document.querySelectorAll(".chosen")) label.textContent = title;
    for (const button of find("#picks").children) {
      button.setAttribute("aria-pressed", Number(button.value) === this.design);
    }
  }

  showTable() {
    find("#variables tbody").replaceChildren(
      ...this.content.designs[this.design].rows.map((cells, group) => {
        const row = element("tr", {}, ...cells.map((cell) => element("td", {}, cell)));
        if (!this.view) return row;
        return Object.assign(row, {
          tabIndex: 0,
          className: group === this.group ? "isolated" : "",
          onclick: () => this.toggle(group),
          onkeydown: ({ key }) => key === "Enter" && this.toggle(group),
        });
      }));
  }

  toggle(group) {
    this.group = group === this.group ? -1 : group;
    this.view.isolate(this.group);
    [...find("#variables tbody").rows].forEach((row, index) =>
      row.classList.toggle("isolated", index === this.group));
  }

  markOnFront() {
    if (!this.chart) return null;
    const { data } = this.chart;
    const front = data.find(({ uid }) => uid === "front");
    const place = { x: [[front.x[this.design]]], y: [[front.y[this.design]]] };
    return Plotly.restyle(this.chart, place, data.findIndex(({ uid }) => uid === "chosen"));
  }
}

async function start() {
  const content = JSON.parse(await unpackText("content"));
  // Every panel takes its place before any is drawn, because each is drawn to its size.
  for (const id of Object.keys(content.charts)) reveal(`#${id}`);
  const view = content.model && new StructureView(reveal("#structure"), await unpackModel(content.model));
  const choice = content.designs.length > 0 ? new Choice(content, view) : null;
  choice?.choose(content.first);
  // Plotly takes longer to start than all the rest, which is on the screen by then.
  document.head.append(element("script", { text: await unpackText("plotly") }));
  for (const [id, figure] of Object.entries(content.charts)) {
    const chart = await drawChart(id, figure);
    if (id === "front") await choice.follow(chart);
  }
  document.body.dataset.ready = "true";
}

start().catch((error) => {
  find("header").append(element("p", { className: "warning" }, `The report could not be drawn: ${error}`));
  throw error;
});
