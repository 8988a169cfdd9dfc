// A request as text that reads well and survives a terminal: short lines, and ASCII only.

const WIDTH = 100;
const NUMBERS_A_LINE = 12;

const escaped = (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
const literal = (value) => JSON.stringify(value).replace(/[^\x20-\x7e]/g, escaped);
const isNested = (value) => typeof value === "object" && value !== null;

function inline(value) {
  if (!isNested(value)) return literal(value);
  if (Array.isArray(value)) return `[${value.map(inline).join(", ")}]`;
  return `{${Object.entries(value).map(([key, item]) => `${literal(key)}: ${inline(item)}`).join(", ")}}`;
}

function* linesOf(value, pointer, indent, lead, tail) {
  const whole = indent + lead + inline(value) + tail;
  if (whole.length <= WIDTH || !isNested(value)) return yield { pointer, text: whole };
  const isList = Array.isArray(value);
  const entries = Object.entries(value);
  const comma = (next) => (next < entries.length ? "," : "");
  yield { pointer, text: indent + lead + (isList ? "[" : "{") };
  if (isList && !value.some(isNested)) {
    for (let start = 0; start < value.length; start += NUMBERS_A_LINE) {
      const end = start + NUMBERS_A_LINE;
      yield { pointer, text: `${indent}  ${value.slice(start, end).map(literal).join(", ")}${comma(end)}` };
    }
  } else {
    for (const [index, [key, item]] of entries.entries()) {
      const step = key.replaceAll("~", "~0").replaceAll("/", "~1");
      yield* linesOf(item, `${pointer}/${step}`, `${indent}  `, isList ? "" : `${literal(key)}: `, comma(index + 1));
    }
  }
  yield { pointer, text: indent + (isList ? "]" : "}") + tail };
}

const lines = (value) => [...linesOf(value, "", "", "", "")];

export const jsonText = (value) => lines(value).map((line) => line.text).join("\n");

export const isWithin = (pointer, outer) => pointer === outer || pointer.startsWith(`${outer}/`);

/** The line of `jsonText(value)` that comes nearest to a JSON Pointer: its number, and its span of characters. */
export function locate(value, pointer) {
  let found = null;
  let start = 0;
  for (const [number, line] of lines(value).entries()) {
    if (isWithin(pointer, line.pointer) && (!found || line.pointer.length > found.pointer.length)) {
      found = { pointer: line.pointer, number, start, end: start + line.text.length };
    }
    start += line.text.length + 1;
  }
  return found;
}

/** Like JSON.parse, but a repeated key is an error, as it is for the service, and not a silent loss. */
export function parseStrictly(text) {
  const value = JSON.parse(text);
  const open = [];
  for (const [token, string, colon] of text.matchAll(/("[^"\\]*(?:\\.[^"\\]*)*")(\s*:)?|[{}]/g)) {
    if (token === "{") open.push(new Set());
    else if (token === "}") open.pop();
    else if (colon) {
      const key = JSON.parse(string);
      if (open.at(-1).has(key)) throw new SyntaxError(`The key ${string} appears twice in one object. Keep one.`);
      open.at(-1).add(key);
    }
  }
  return value;
}
