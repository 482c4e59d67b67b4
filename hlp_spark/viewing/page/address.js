// A view as the part of the address after #. It names things by their ids, never by their places,
// so that a link still works when the page has been made again from a later result.

function addressOf({ level, inside, around, chosen, page, colouring }) {
  const parts = {
    level,
    inside: inside && `${inside.layer}:${field(inside, "id")}`,
    member: inside && field(topOf(inside), "id"),
    around: around && field(around, "id"),
    node: chosen && !isSame(chosen, around) ? field(chosen, "id") : null,
    page: page ? page + 1 : null,
    colour: colouring === colourings[0] ? null : colouring.key,
  };
  return `#${new URLSearchParams(Object.entries(parts).filter(([, value]) => value !== null))}`;
}

/** Return the view that is nearest to an address, and `notices` about what could not be found. */
function viewAt(address) {
  const parts = new URLSearchParams(address.slice(1));
  const notices = [];
  const nodeAt = (name) => {
    const node = nodeWithId(parts.get(name));
    if (parts.has(name) && node === null) {
      const why = holdsAllNodes ? "" : ", and may have been left out";
      notices.push(`The node ${isolated(asLabel(parts.get(name)))} is not on this page${why}.`);
    }
    return node;
  };
  const wanted = Number(parts.get("level") ?? data.openingLevel);
  const level = data.levels[wanted - 1] ? wanted : data.openingLevel;
  if (level !== wanted) notices.push(`This result has no such level, so here is level ${level}.`);

  const [around, node] = [nodeAt("around"), nodeAt("node")];
  const chosen = node ?? around;
  const inside = around ? null : node ? parentOf(node) : communityAt(parts, notices);
  const page = Math.max(Math.floor(Number(parts.get("page"))) - 1 || 0, 0);
  const colouring = colourings.find(({ key }) => key === parts.get("colour")) ?? colourings[0];
  return { level: Math.max(level, inside?.layer ?? 0), inside, around, chosen, page, colouring, notices };
}

/** A fresh run gives an id to another community, so the `member` has the last word. */
function communityAt(parts, notices) {
  if (!parts.has("inside")) return null;
  const [layer, id] = parts.get("inside").split(":").map(Number);
  const named = layer > 0 ? itemWithId(layer, id) : null;
  const member = nodeWithId(parts.get("member"));
  const home = member && layer > 0 ? ancestorOf(member, Math.min(layer, data.levels.length)) : null;
  if (home !== null && !isSame(home, named) && !(named && data.changeCounts)) {
    notices.push(`The link was to community ${id}. This is the one that now has its top member.`);
    return home;
  }
  if (named === null) notices.push("The community that the link names is not on this page.");
  else if (parts.has("member") && member === null) {
    notices.push(`The top member that the link names is not on this page, so community ${id} may be another one.`);
  }
  return named;
}
