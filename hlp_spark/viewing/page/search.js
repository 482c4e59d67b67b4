// The search box: a list of the nodes whose id or name has the text, for mouse and keyboard.

const MATCHES_LISTED = 50;

let foldedTexts;

/** Return the `exact` and the `partial` matches, best-connected first. */
function findNodes(text) {
  const { id, name = [] } = data.layers[0];
  foldedTexts ??= id.map((own, place) => [own, name[place] ?? own].map(folded));
  const [wanted, held] = [folded(text), folded(asHeld(text))];
  const found = { exact: [], partial: [] };
  foldedTexts.forEach((texts, place) => {
    if (texts.includes(held)) found.exact.push({ layer: 0, place });
    else if (texts.some((own) => own.includes(wanted))) found.partial.push({ layer: 0, place });
  });
  found.exact = d3.sort(found.exact, (node) => field(node, "id") !== asHeld(text));
  return found;
}

function setUpSearch(onOpen) {
  const [input, box] = [d3.select("#search"), d3.select("#matches")];
  let [nodes, active] = [[], -1];

  function activate(index) {
    active = index;
    const rows = box.selectAll("button").attr("aria-selected", (_, at) => at === active);
    rows.nodes()[active]?.scrollIntoView({ block: "nearest" });
    input.attr("aria-activedescendant", active < 0 ? null : `match-${active}`);
  }

  function list(text) {
    const { exact, partial } = text === "" ? { exact: [], partial: [] } : findNodes(text);
    nodes = [...exact, ...partial].slice(0, MATCHES_LISTED);
    input.attr("aria-expanded", text !== "");
    box.html("").property("hidden", text === "");
    box.append("p").attr("role", "status").text(aboutMatches(exact.length, partial.length));
    const rows = box.selectAll("button").data(nodes).join("button")
      .attr("id", (_, at) => `match-${at}`)
      .attr("role", "option")
      .attr("tabindex", -1)
      .on("click", (_, node) => open(node));
    rows.append("bdi").text(nameOf);
    rows.append("span").text((node) => {
      const id = field(node, "name") ? `id ${isolated(asLabel(field(node, "id")))}, ` : "";
      const home = `${homeOf(node, data.bestLevel)} of level ${data.bestLevel}`;
      return `${id}${counted(field(node, "degree"), "link")}, in ${home}`;
    });
    // Where the wanted node may have been left out, Enter must not open another in its place.
    activate(exact.length || holdsAllNodes ? 0 : -1);
  }

  function open(node) {
    list("");
    input.node().blur();
    onOpen(node);
  }

  input.on("input focus", () => list(input.property("value").trim())).on("keydown", (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step && nodes.length) activate(Math.min(Math.max(active + step, 0), nodes.length - 1));
    else if (event.key === "Enter" && nodes[active]) open(nodes[active]);
    else if (event.key === "Escape") list("");
    else return;
    event.preventDefault();
  });
  addEventListener("pointerdown", (event) => event.target.closest?.("#finder") || list(""));
}

function aboutMatches(exact, partial) {
  const count = exact + partial;
  const first = count > MATCHES_LISTED ? `; here are the first ${MATCHES_LISTED}` : "";
  const found = count ? `${counted(count, "match", "matches")}${first}.` : "No such node.";
  if (exact || holdsAllNodes) return found;
  const held = `This page holds ${number(data.layers[0].id.length)} of ${counted(data.nodes, "node")}`;
  return `${count ? `${found} None is exact.` : "No match."} ${held}, so yours may have been left out.`;
}
