// Draws each figure.chart from the JSON inside it.
"use strict";
(() => {
  // After Okabe and Ito, whose colours stay apart under every common colour blindness.
  const NAMED = { electricity: "#0072b2", heat: "#d55e00", cooling: "#56b4e9", gas: "#b8860b", main: "#11635e", muted: "#7f9095" };
  const FREE = ["#11635e", "#e69f00", "#7b68b5", "#cc79a7", "#44aa99", "#882255", "#999933", "#332288", "#a6761d", "#7f9095"];
  const TICK_MINUTES = [15, 30, 60, 120, 180, 240, 360, 720, 1440];
  const INSIDE = 0.001;
  const GRID = "#e8eeee";

  // Plotly reads tags, entities and %{templates} in every label.
  const plain = (text) => String(text).replace(/[&<>%$]/g, (mark) => `&#${mark.charCodeAt(0)};`);
  const short = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);
  const clock = (minute) => [Math.floor(minute / 60), minute % 60].map((part) => String(part).padStart(2, "0")).join(":");

  function figure(value, unit) {
    if (value === null) return "";
    const digits = Math.abs(value) >= 100 ? { maximumFractionDigits: 2 } : { maximumSignificantDigits: 4 };
    return plain(`${value.toLocaleString("en", digits).replaceAll(",", "\u202f").replace("-", "\u2212")} ${unit}`);
  }

  // Time runs in slots, so that a day of 23 or 25 hours is drawn as long as it is.
  function points(chart, trace) {
    if (chart.x.kind === "time") {
      const within = trace.style === "level" ? [1 - INSIDE] : [INSIDE, 1 - INSIDE];
      return [trace.y.flatMap((_, slot) => within.map((part) => slot + part)), trace.y.flatMap((y) => within.map(() => y))];
    }
    if (trace.style === "curve") return [trace.x.flatMap((x, n) => [trace.x[n - 1] ?? 0, x]), trace.y.flatMap((y) => [y, y])];
    return [chart.x.kind === "name" ? trace.x.map((name) => chart.names.get(name)) : trace.x, trace.y];
  }

  function drawn(chart, trace) {
    const [x, y] = points(chart, trace);
    const color = trace.ink;
    // Plotly would stretch the axis of a flat line to show a solver's last digits.
    const steady = (value) => (value === null || chart.y.kind === "log" ? value : Number(value.toFixed(6)));
    const common = {
      x, y: y.map(steady), name: plain(short(trace.name, 40)), marker: { color, size: trace.style === "points" ? 9 : 5 },
      customdata: y.map((value) => figure(value, chart.y.unit)), hovertemplate: "%{customdata}",
    };
    if (trace.style === "bar") return [{ ...common, type: "bar" }];
    if (trace.style === "points") return [{ ...common, mode: "markers" }];
    if (trace.style === "stack") {
      const area = { ...common, mode: "lines", line: { width: 0, color }, fillcolor: `${color}d0` };
      return [
        { ...area, y: y.map((value) => Math.max(value, 0)), stackgroup: "above" },
        { ...area, y: y.map((value) => Math.min(value, 0)), stackgroup: "below", hovertemplate: null, hoverinfo: "skip" },
      ];
    }
    const dots = !trace.dashed && (trace.style === "line" ? y.length <= 40 : y.length === 1);
    return [{ ...common, mode: dots ? "lines+markers" : "lines", line: { color, width: 2, dash: trace.dashed ? "dot" : "solid" } }];
  }

  function timeAxis(axis, room) {
    const minutes = axis.slots.length * axis.slot_minutes;
    const every = TICK_MINUTES.find((step) => Math.floor(minutes / step) <= room) ?? 1440;
    let tickvals = [...axis.edges.keys()].filter((n) => axis.edges[n].minute % every === 0);
    if (tickvals.length < 2) tickvals = [...axis.edges.keys()];
    const stride = Math.ceil(tickvals.length / (room + 2));
    tickvals = tickvals.filter((_, n) => n % stride === 0);
    const label = ({ minute, day }, n) => {
      if (minute || (n === 0 && minutes <= 1500)) return clock(minute);
      return n === axis.slots.length && minutes <= 1500 ? "24:00" : day;
    };
    const hovers = axis.slots.flatMap((name, n) => [INSIDE, 1 - INSIDE].map((part) => [(n + part).toFixed(3), name]));
    return {
      type: "linear", range: [0, axis.slots.length], tickvals, ticktext: tickvals.map((n) => label(axis.edges[n], n)),
      hoverformat: ".3f", labelalias: Object.fromEntries(hovers), tickangle: 0,
    };
  }

  // Names are drawn at whole numbers: as categories, Plotly would merge or reorder those that look like numbers.
  function nameAxis(names, room) {
    const stride = Math.ceil(names.length / (3 * room));
    const tickvals = [...names.keys()].filter((n) => n % stride === 0);
    const hovers = names.map((name, n) => [n.toFixed(3), plain(name)]);
    const crowded = names.some((name) => name.length * tickvals.length > 8 * room);
    return {
      type: "linear", range: [-0.6, names.length - 0.4], tickvals, ticktext: tickvals.map((n) => plain(short(names[n], 16))),
      hoverformat: ".3f", labelalias: Object.fromEntries(hovers), tickangle: crowded ? -45 : 0, ticklabeloverflow: "allow",
    };
  }

  function dateAxis(chart, room) {
    const days = chart.traces.flatMap((trace) => trace.x).map(Date.parse);
    const [first, last, DAY] = [days.reduce((a, b) => Math.min(a, b)), days.reduce((a, b) => Math.max(a, b)), 864e5];
    const dtick = DAY * Math.max(1, Math.ceil((last - first) / DAY / room));
    const text = (moment) => new Date(moment).toISOString().slice(0, 16);
    return {
      type: "date", tick0: text(first), dtick, tickformat: last - first > 300 * DAY ? "%-d %b<br>%Y" : "%-d %b",
      hoverformat: "%a %-d %b %Y", range: [text(first - DAY / 2), text(last + DAY / 2)], tickangle: 0,
    };
  }

  function layout(chart, width) {
    const room = Math.max(3, Math.floor((width - 60) / 58));
    const scale = (axis) => ({ type: axis.kind === "log" ? "log" : "linear", rangemode: axis.from_zero ? "tozero" : "normal" });
    const common = (axis) => ({
      title: { text: plain(axis.title), standoff: 8, font: { size: 12 } }, automargin: true, gridcolor: GRID,
      zerolinecolor: "#b9c5c7", exponentformat: axis.kind === "log" ? "power" : "none", separatethousands: true,
    });
    const along = {
      time: () => timeAxis(chart.x, room), name: () => nameAxis([...chart.names.keys()], room), date: () => dateAxis(chart, room),
    }[chart.x.kind]?.() ?? scale(chart.x);
    return {
      xaxis: { ...common(chart.x), showgrid: false, zeroline: false, ticks: "outside", tickcolor: GRID, spikethickness: 1, ...along },
      yaxis: { ...common(chart.y), ...scale(chart.y), fixedrange: true },
      margin: { l: 44, r: 20, t: 8, b: 40 }, font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#526368" },
      showlegend: false, separators: ".\u202f", barmode: "group", bargap: 0.3, paper_bgcolor: "#fff", plot_bgcolor: "#fff",
      hovermode: chart.traces.some((trace) => trace.style === "curve") ? "closest" : "x unified",
      hoverlabel: { namelength: -1, bgcolor: "#fff", bordercolor: "#dbe3e4", font: { color: "#1b2a2e" } },
      // On a touch screen, dragging must scroll the page.
      dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    };
  }

  // Plotly's own legend cannot be worked by keyboard, and takes its room from the plot.
  function legend(chart, redraw) {
    const box = Object.assign(document.createElement("div"), { className: "legend" });
    for (const trace of chart.traces) {
      const button = Object.assign(document.createElement("button"), { type: "button", ariaPressed: "true" });
      const swatch = document.createElement("i");
      swatch.className = ["stack", "bar", "points"].includes(trace.style) ? "filled" : trace.dashed ? "dashed" : "";
      swatch.style.color = trace.ink;
      button.append(swatch, trace.name);
      button.addEventListener("click", () => {
        trace.hidden = !trace.hidden;
        button.ariaPressed = String(!trace.hidden);
        redraw();
      });
      box.append(button);
    }
    return box;
  }

  for (const card of document.querySelectorAll("figure.chart:not(.tree)")) {
    const chart = JSON.parse(card.querySelector("script").textContent);
    const plot = card.querySelector(".plot");
    const free = FREE.filter((ink) => !chart.traces.some((trace) => NAMED[trace.colour] === ink));
    let [used, width] = [0, 0];
    const looks = new Set();
    for (const trace of chart.traces) {
      const look = [trace.colour, trace.style, trace.dashed].join();
      const wanted = looks.has(look) && trace.colour !== "muted" ? null : (NAMED[trace.colour] ?? FREE[trace.colour]);
      trace.ink = wanted ?? free[used++ % free.length];
      looks.add(look);
    }
    chart.names = new Map([...new Set(chart.traces.flatMap((trace) => trace.x))].map((name, n) => [name, n]));
    const redraw = () => {
      const traces = chart.traces.filter((trace) => !trace.hidden).flatMap((trace) => drawn(chart, trace));
      const size = { width, height: plot.clientHeight };
      Plotly.react(plot, traces, { ...layout(chart, width), ...size }, { displayModeBar: false, showTips: false });
    };
    plot.after(legend(chart, redraw));
    new ResizeObserver(() => {
      if (!plot.clientWidth || plot.clientWidth === width) return;
      width = plot.clientWidth;
      redraw();
    }).observe(plot);
  }
})();
