// The candidate sites on the map, and the buttons on their cards.

/* global L, act, draw, element, map, pick, showCard, showSite, startMoving */
/* exported candidateAt, showCandidate, showCandidates */

const NEAR = 12; // pixels within which a click picks a candidate
const MARKS = { select: ["on", "On"], require: ["required", "Required"], forbid: ["forbidden", "Forbidden"], gateway: ["gateway", "Gateway"] };

map.createPane("candidates").style.zIndex = 420;
const circles = L.layerGroup().addTo(map);
const renderer = L.canvas({ pane: "candidates" });
let candidates = [];

// The sites that are on have the plan's own marks.
function showCandidates(list) {
  candidates = list;
  circles.clearLayers();
  const radius = list.length > 500 ? 2.5 : 4;
  for (const { place, forbidden } of list.filter((candidate) => !candidate.on)) {
    const colours = forbidden ? { color: "#d1242f", fillColor: "#39424c" } : { color: "#39424c", fillColor: "white" };
    L.circleMarker(place, { ...colours, radius, renderer, weight: 1.5, fillOpacity: 1, interactive: false }).addTo(circles);
  }
}

function candidateAt(point) {
  let [nearest, least] = [null, NEAR];
  for (const candidate of candidates) {
    const distance = map.latLngToContainerPoint(candidate.place).distanceTo(point) - (candidate.on ? 0.5 : 0);
    if (distance < least) [nearest, least] = [candidate, distance];
  }
  return nearest;
}

function showCandidate(candidate) {
  pick(candidate.site ?? -1);
  draw();
  if (candidate.on) showSite(candidate.site);
  else showCard(candidate.place, candidate.name, [], candidate);
}

function editButton(label, onclick, pressed) {
  const button = element("button", {}, label);
  if (pressed !== undefined) button.ariaPressed = pressed;
  button.onclick = () => {
    map.closePopup();
    onclick();
  };
  return button;
}

// The site's own cells in the file of sites, which are read once they are asked for.
function cellsOf(site) {
  const details = element("details", { className: "cells" }, element("summary", {}, "Change its height or other values"));
  details.ontoggle = async () => {
    details.ontoggle = null;
    const table = element("table");
    for (const [heading, value] of Object.entries((await act("cells-of-site", { site }))?.answer ?? {})) {
      const input = element("input", { value, ariaLabel: heading });
      input.onchange = () => act("set-cell", { site, heading, text: input.value });
      table.append(element("tr", {}, element("td", {}, heading), element("td", {}, input)));
    }
    details.append(table);
  };
  return details;
}

map.on("sitecard", ({ card, site }) => {
  const candidate = typeof site === "number" ? candidates.find((each) => each.site === site) : site;
  const marks = Object.entries(MARKS).map(([mark, [key, label]]) =>
    editButton(label, () => act("mark-site", { site: candidate.id, mark, on: !candidate[key] }), Boolean(candidate[key])),
  );
  const others = [editButton("Move", () => startMoving(candidate)), editButton("Remove", () => act("remove-site", { site: candidate.id }))];
  const kinds = Object.entries(candidate.kinds ?? {}).map(([option, isOn]) =>
    editButton(option.replace(`${candidate.id}/`, ""), () => act("choose-kind", { site: candidate.id, option }), isOn),
  );
  if (kinds.length) card.firstElementChild.after(element("div", { className: "edits" }, ...kinds));
  card.classList.add("tall");
  card.firstElementChild.after(element("div", { className: "edits" }, ...marks, ...others), cellsOf(candidate.id));
});
