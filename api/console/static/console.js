// Small comforts. Every page works without them.
"use strict";

document.cookie = `hubmarket_zone=${Intl.DateTimeFormat().resolvedOptions().timeZone}; path=/; samesite=lax`;

document.addEventListener("submit", (event) => {
  const question = event.submitter?.dataset.confirm ?? event.target.dataset.confirm;
  if (question && !window.confirm(question)) event.preventDefault();
});

// Each problem in the summary becomes a link to its field, under that field's label.
const problems = document.getElementById("problems");
for (const item of problems?.querySelectorAll("li") ?? []) {
  const control = item.dataset.field && document.getElementsByName(item.dataset.field)[0];
  if (!control?.labels?.length) continue;
  const link = Object.assign(document.createElement("a"), { href: `#${control.id}` });
  link.textContent = control.labels[0].firstChild.textContent.trim();
  link.addEventListener("click", (event) => {
    event.preventDefault();
    for (let part = control.closest("details"); part; part = part.parentElement.closest("details")) part.open = true;
    control.focus();
  });
  item.querySelector("span").replaceWith(link);
}
problems?.focus();

async function follow(shown) {
  try {
    const html = await (await fetch(window.location.href)).text();
    const latest = new DOMParser().parseFromString(html, "text/html").getElementById("following");
    if (latest?.dataset.state !== shown.dataset.state) return window.location.reload();
    if (shown.textContent !== latest.textContent) shown.textContent = latest.textContent;
  } catch {
    // The server may be restarting, and the next look will tell.
  }
  setTimeout(follow, 1500, shown);
}
const following = document.getElementById("following");
if (following) setTimeout(follow, 700, following);
