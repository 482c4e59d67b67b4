// Positions for circles {r} and links {one, other}. The same view always gets the same layout.

const GAP = 26;
const STRESS_ROUNDS = 30;

/**
 * Where links would make a hairball, mark as weak all but a spanning forest and the strongest.
 * Return the forest's trees, as lists of indexes into `circles`.
 */
function markWeakLinks(circles, links) {
  const roots = circles.map((_, index) => index);
  const rootOf = (index) => (roots[index] === index ? index : (roots[index] = rootOf(roots[index])));
  const isCrowded = links.length > Math.min(Math.max(2.7 * circles.length, 70), 170);
  let spare = isCrowded ? 10 : Infinity;
  for (const link of links) {
    const [one, other] = [rootOf(link.one), rootOf(link.other)];
    link.weak = one === other && spare-- <= 0;
    roots[one] = other;
  }
  return d3.groups(d3.range(circles.length), rootOf).map(([, indexes]) => indexes);
}

/** Set x and y. `aspect` is the view's width over its height. */
function layOut(circles, links, aspect) {
  const parts = markWeakLinks(circles, links).map((indexes) => {
    const members = indexes.map((index) => circles[index]);
    if (members.length === 1) Object.assign(members[0], { x: 0, y: 0 });
    else layOutPart(members, distances(circles, indexes, links), aspect);
    const hull = d3.packEnclose(members);
    return { members, centre: [hull.x, hull.y], r: hull.r + GAP / 3 };
  });
  parts.sort((one, other) => other.r - one.r);
  for (const { members, centre, x, y } of d3.packSiblings(parts)) {
    for (const circle of members) {
      circle.x += x - centre[0];
      circle.y += y - centre[1];
    }
  }
}

/** Lengths of the shortest paths within a part, where a link is as long as its circles need. */
function distances(circles, indexes, links) {
  const table = indexes.map((_, row) => indexes.map((_, column) => (row === column ? 0 : Infinity)));
  for (const { one, other, weak } of links) {
    const [row, column] = [indexes.indexOf(one), indexes.indexOf(other)];
    if (row >= 0 && !weak) {
      table[row][column] = table[column][row] = circles[one].r + circles[other].r + GAP;
    }
  }
  table.forEach((onward, via) => {
    for (const row of table) {
      for (let column = 0; column < row.length; column++) {
        row[column] = Math.min(row[column], row[via] + onward[column]);
      }
    }
  });
  return table;
}

/** Stress by stochastic descent (Zheng, Pawar and Goodman); then circles are pushed apart. */
function layOutPart(members, table, aspect) {
  const random = d3.randomLcg(0.5);
  const pairs = table.flatMap((row, at) =>
    row.slice(0, at).map((length, to) => [members[at], members[to], length]),
  );
  const [shortest, longest] = d3.extent(pairs, (pair) => pair[2]);
  const step = d3.interpolate(Math.log(longest ** 2), Math.log(0.1 * shortest ** 2));
  for (const circle of members) Object.assign(circle, { x: random(), y: random() });
  for (let round = 0; round <= STRESS_ROUNDS; round++) {
    const rate = Math.exp(step(round / STRESS_ROUNDS));
    for (const [one, other, length] of d3.shuffler(random)(pairs)) {
      const [dx, dy] = [one.x - other.x, one.y - other.y];
      const now = Math.sqrt(dx * dx + dy * dy) || 1;
      const pull = (Math.min(rate / length ** 2, 1) * (now - length)) / (2 * now);
      one.x -= pull * dx;
      one.y -= pull * dy;
      other.x += pull * dx;
      other.y += pull * dy;
    }
  }
  turnToFit(members, aspect);
  const apart = d3.forceCollide((circle) => circle.r + GAP / 5).iterations(2);
  d3.forceSimulation(members).force("apart", apart).stop().tick(60);
}

/** Turn the longest axis of the circles along the view's longer side. */
function turnToFit(members, aspect) {
  const [mx, my] = [d3.mean(members, (one) => one.x), d3.mean(members, (one) => one.y)];
  const mixed = d3.sum(members, ({ x, y }) => (x - mx) * (y - my));
  const lead = d3.sum(members, ({ x, y }) => (x - mx) ** 2 - (y - my) ** 2);
  const angle = (aspect < 1 ? Math.PI / 2 : 0) - Math.atan2(2 * mixed, lead) / 2;
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  for (const one of members) [one.x, one.y] = [one.x * cos - one.y * sin, one.x * sin + one.y * cos];
}
