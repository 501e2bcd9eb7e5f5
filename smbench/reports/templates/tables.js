"use strict";
// Sorting by any column, and one set of filters for all tables. Without scripts, the tables stand as they are.
const valueOf = (row, column) => row.cells[column]?.dataset.value ?? row.cells[column]?.textContent.trim() ?? "";
const collator = new Intl.Collator("en", { numeric: true });
const numberOf = (text) => (text === "" ? NaN : Number(text.replace(/[,±]/g, "")));
const compare = (a, b) => (isNaN(numberOf(a) - numberOf(b)) ? collator.compare(a, b) : numberOf(a) - numberOf(b));

for (const title of document.querySelectorAll("table.sortable th")) {
  const sort = () => {
    const body = title.closest("table").tBodies[0];
    const sign = title.ariaSort === "descending" ? 1 : -1;
    for (const other of title.parentNode.cells) other.ariaSort = null;
    title.ariaSort = sign > 0 ? "ascending" : "descending";
    const rows = [...body.rows].map((row) => [valueOf(row, title.cellIndex), row]);
    for (const [, row] of rows.sort((a, b) => sign * compare(a[0], b[0]))) body.append(row);
  };
  title.tabIndex = 0;
  title.addEventListener("click", sort);
  title.addEventListener("keydown", (event) => event.key === "Enter" && sort());
}

for (const table of document.querySelectorAll("table.filtered")) {
  const rows = [...table.tBodies[0].rows];
  const bar = Object.assign(document.createElement("div"), { className: "filters" });
  const count = document.createElement("span");
  const choices = [];
  for (const title of table.querySelectorAll("th.text")) {
    const values = [...new Set(rows.map((row) => valueOf(row, title.cellIndex)))];
    if (values.length < 2) continue;
    const select = document.createElement("select");
    select.ariaLabel = title.textContent;
    select.append(new Option(`any ${title.textContent}`, ""), ...values.map((value) => new Option(value, value)));
    choices.push([select, title.cellIndex]);
    bar.append(select);
  }
  bar.addEventListener("change", () => {
    for (const row of rows) row.hidden = choices.some(([s, column]) => s.value && s.value !== valueOf(row, column));
    count.textContent = `${rows.filter((row) => !row.hidden).length} of ${rows.length} rows`;
  });
  bar.append(count);
  table.parentNode.before(bar);
}

// A link to a section opens its fold. Searching and printing are easier with all of them open.
const openLinked = () => document.getElementById(location.hash.slice(1))?.closest("details")?.setAttribute("open", "");
addEventListener("hashchange", openLinked);
openLinked();

const toggle = Object.assign(document.createElement("button"), { textContent: "Open all" });
toggle.addEventListener("click", () => {
  const opens = toggle.textContent === "Open all";
  for (const fold of document.querySelectorAll("details")) fold.open = opens;
  toggle.textContent = opens ? "Close all" : "Open all";
});
document.querySelector("main").prepend(toggle);
