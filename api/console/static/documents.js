// Comforts for the forms of documents. They work without them.
"use strict";

(() => {
  // A count and an outline under a series show at once whether a paste came through whole.
  function sketch(area) {
    area.parentElement.querySelector(".sketch")?.remove();
    const cells = area.value.trim().split(/[\n\t;]/.test(area.value.trim()) ? /[\n\t;]/ : /,? +/).filter((cell) => cell.trim());
    if (cells.length < 2) return;
    area.rows = 3;
    const box = Object.assign(document.createElement("div"), { className: "sketch", textContent: `${cells.length} values` });
    const values = cells.map((cell) => Number(cell.replace(",", ".")));
    if (values.length <= 2000 && values.every(Number.isFinite)) {
      const low = Math.min(...values), span = Math.max(...values) - low || 1;
      const points = values.flatMap((value, n) => [n, n + 1].map((x) => `${x},${1 - (value - low) / span}`));
      box.insertAdjacentHTML("beforeend", `<svg aria-hidden="true" viewBox="0 0 ${values.length} 1" preserveAspectRatio="none"><polyline points="${points.join(" ")}"/></svg>`);
    }
    area.after(box);
  }
  for (const area of document.querySelectorAll("div.field > textarea.series")) {
    sketch(area);
    area.addEventListener("input", () => sketch(area));
  }

  // A problem with a whole part, or with a table's cell, has no label for the summary to link to.
  const parts = new Map([...document.querySelectorAll("[data-part]")].map((part) => [part.dataset.part, part]));
  for (const item of document.querySelectorAll("#problems li")) {
    const part = parts.get(item.dataset.field);
    if (!part) continue;
    const link = Object.assign(document.createElement("a"), { href: "#main", textContent: part.dataset.label });
    link.addEventListener("click", (event) => {
      event.preventDefault();
      (part.closest("td")?.querySelector("[name]") ?? part).focus();
    });
    item.querySelector("span")?.replaceWith(link);
  }

  // Among a file's options, Enter reads the file.
  document.addEventListener("keydown", (event) => {
    const part = event.key === "Enter" && event.target.matches("input[type=text]") && event.target.closest("[data-own-action]");
    if (!part) return;
    event.preventDefault();
    part.querySelector("button[name=do]").click();
  });

  const currency = document.querySelector(".document input[name=currency]");
  const priced = [...document.querySelectorAll(".document .unit")].filter((unit) => /^[A-Z]{3}\//.test(unit.textContent));
  currency?.addEventListener("input", () => {
    if (!/^[a-z]{3}$/i.test(currency.value)) return;
    for (const unit of priced) unit.textContent = currency.value.toUpperCase() + unit.textContent.slice(3);
  });

  // Parts that were open stay open when the form comes back from an Add.
  const items = [...document.querySelectorAll("details.item[data-name]")];
  const opened = new Set(JSON.parse(sessionStorage.getItem("opened") ?? "[]"));
  sessionStorage.removeItem("opened");
  for (const item of items) item.open ||= opened.has(item.dataset.name);
  document.addEventListener("submit", ({ submitter }) => {
    if (submitter?.name !== "edit" || submitter.value.endsWith("]")) return;
    sessionStorage.setItem("opened", JSON.stringify(items.filter((item) => item.open).map((item) => item.dataset.name)));
  });
})();
