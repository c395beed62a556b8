// Filters the pairs and shows a page of them. Document text only ever becomes text nodes.
"use strict";

const PAGE = 50;
const CHUNK = Number(document.body.dataset.chunk);
const byId = (id) => document.getElementById(id);
const groupRows = [...document.querySelectorAll("tr[data-group]")];
const groups = new Map(groupRows.map((row) => [Number(row.dataset.group), row.dataset]));

const pairs = [];
let failures = 0;
for (const script of document.querySelectorAll("script.rows")) {
  for (const [id, group, path = "", message = ""] of JSON.parse(script.textContent)) {
    const { verdict = "accepted", words = "" } = groups.get(group) ?? {};
    const failure = group === undefined ? undefined : failures++;
    const searched = `${id} ${path} ${message} ${words}`.toLowerCase();
    pairs.push({ id, group, path, message, verdict, failure, searched });
  }
}

let chosenGroup;
let matches = [];
let first = 0;

function element(name, className, ...children) {
  const node = document.createElement(name);
  node.className = className;
  node.append(...children);
  return node;
}

function visible(text) {
  const active = /[\0-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g;
  return text.replace(active, (c) => `\\u{${c.codePointAt(0).toString(16)}}`);
}

async function detailsOf(failure) {
  const packed = document.querySelectorAll("script.details")[Math.floor(failure / CHUNK)].textContent;
  const bytes = Uint8Array.from(atob(packed), (c) => c.charCodeAt(0));
  const unpacked = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return (await new Response(unpacked).json())[failure % CHUNK];
}

function source({ line, before, marked, after }) {
  const lines = [[]];
  for (const [part, text] of [before, marked, after].entries()) {
    for (const [index, piece] of visible(text).split("\n").entries()) {
      if (index > 0) lines.push([]);
      lines.at(-1).push(part === 1 ? element("mark", text ? "" : "caret", piece) : piece);
    }
  }
  const cells = lines.flatMap((pieces, index) => [element("span", "faint", line + index), element("span", "", ...pieces)]);
  return element("div", "source", ...cells);
}

function panel(title, place) {
  const where = visible(`${place.file}:${place.line}:${place.column} ${place.path ?? ""}`);
  const excerpt = place.excerpt ? source(place.excerpt) : "";
  return element("section", "", element("h3", "", title), element("p", "faint", where), excerpt);
}

function explanation(why) {
  const facts = [
    ...(why.expected ?? []).map((text, index) => [index ? "or" : "expected", text]),
    ["found", why.found],
    ["help", why.help],
    ["record", why.record && `${why.record.file}:${why.record.line}`],
    ...(why.messages ?? []).map((text) => ["message", text]),
  ].filter(([, text]) => text);
  const places = [["Input", why.input], ["Rule", why.rule], ["Output", why.output], ["Value chosen", why.chosen]];
  return [
    element("dl", "", ...facts.flatMap(([name, text]) => [element("dt", "", name), element("dd", "", visible(text))])),
    element("div", "places", ...places.filter(([, place]) => place).map(([title, place]) => panel(title, place))),
    ...(why.further ?? []).flatMap((next) => [element("h3", "", `Also: ${visible(next.message)}`), ...explanation(next)]),
  ];
}

function row(pair) {
  const head = [element("span", pair.verdict, pair.verdict), element("b", "", pair.id)];
  if (pair.failure === undefined) return element("div", "plain", ...head);
  head.push(element("span", "", pair.message), element("span", "faint", pair.path));
  const details = element("details", "", element("summary", "", ...head));
  const fill = async () => details.append(...explanation(await detailsOf(pair.failure)));
  details.addEventListener("toggle", fill, { once: true });
  return details;
}

function showPage(start) {
  first = start;
  const shown = matches.slice(first, first + PAGE);
  byId("pairs").replaceChildren(...shown.map(row));
  byId("pairs").querySelector("details")?.toggleAttribute("open", true);
  byId("count").textContent = shown.length ? `${first + 1}–${first + shown.length} of ${matches.length}` : "no pair matches";
  byId("previous").disabled = first === 0;
  byId("next").disabled = first + PAGE >= matches.length;
}

function applyFilter() {
  const words = byId("filter").value.toLowerCase().split(/\s+/);
  const verdict = byId("verdict").value;
  matches = pairs.filter(
    (pair) =>
      (verdict === "all" || verdict === pair.verdict || (verdict === "failed" && pair.failure !== undefined)) &&
      (chosenGroup === undefined || chosenGroup === pair.group) &&
      words.every((word) => pair.searched.includes(word)),
  );
  showPage(0);
}

for (const clicked of groupRows) {
  clicked.addEventListener("click", () => {
    const group = Number(clicked.dataset.group);
    chosenGroup = chosenGroup === group ? undefined : group;
    for (const other of groupRows) {
      other.querySelector("button").setAttribute("aria-pressed", Number(other.dataset.group) === chosenGroup);
    }
    byId("verdict").value = "failed";
    applyFilter();
  });
}
byId("filter").addEventListener("input", applyFilter);
byId("verdict").addEventListener("change", applyFilter);
byId("previous").addEventListener("click", () => showPage(first - PAGE));
byId("next").addEventListener("click", () => showPage(first + PAGE));
if (failures === 0) byId("verdict").value = "all";
applyFilter();
