import { randomUUID } from 'node:crypto';

/** A quote, an escape, or what may be more than `JSON.parse` can take. */
const NOTABLE = /"|\\[^]|NaN|-?Infinity|(?<![\d.eE+-])-?(?:9\d{15}|\d{17,})(?![\d.eE])|\p{Cc}/gu;

/** Warp 10's JSON has bare NaN and infinities, and 64-bit longs. Those that a number would round become BigInts. */
export function parseWarpJson(text: string): unknown {
  const marker = randomUUID();
  let inString = false;
  const marked = text.replace(NOTABLE, (token) => {
    if (token === '"') inString = !inString;
    // Warp 10 2 leaves some control characters as they are.
    if (token < ' ') return inString ? JSON.stringify(token).slice(1, -1) : token;
    if (inString || token === '"' || Number.isSafeInteger(Number(token))) return token;
    return `"${marker}${token}"`;
  });
  if (marked.length === text.length) return JSON.parse(text);
  return JSON.parse(marked, (_key, value: unknown) => {
    if (typeof value !== 'string' || !value.startsWith(marker)) return value;
    const token = value.slice(marker.length);
    return /\d/.test(token) ? BigInt(token) : Number(token);
  });
}
