"use strict";
// Numbers and users' text as the page shows them. Such text only ever goes in through text().

const LONGEST_LABEL = 24;

/** A number that had to be rounded says so. */
function number(value) {
  const digits = value < 1 ? { maximumSignificantDigits: 4 } : { maximumFractionDigits: 4 };
  const text = value.toLocaleString("en-US", digits);
  return Number(text.replaceAll(",", "")) === value ? text : `≈ ${text}`;
}

const counted = (count, one, many = `${one}s`) => `${number(count)} ${count === 1 ? one : many}`;
const percent = (share) => (share < 1 ? `${Math.min(Math.round(100 * share), 99)}%` : "100%");

function shortened(text) {
  const letters = [...text];
  return letters.length > LONGEST_LABEL ? `${letters.slice(0, LONGEST_LABEL - 1).join("")}…` : text;
}

/** Keep a right-to-left name from turning the sentence around it. In markup, <bdi> does that. */
const isolated = (text) => `\u2068${text.replace(/[\u2066-\u2069]/g, "")}\u2069`;

/** Text without case or accents, for searching. */
const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
