import { types } from 'node:util';

/** Makes a value's text safe for the place where it lands. */
export type Escaper = (text: string) => string;

const HTML_ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;', "'": '&#39;' };

export const escapers = {
  text: (text) => text,
  html: (text) => text.replace(/[&<>"']/g, (character) => HTML_ENTITIES[character] ?? character),
  // Telegram lets any of these be escaped anywhere, so this is right in text, in code and in a link alike.
  markdownv2: (text) => text.replace(/[_*[\]()~`>#+\-=|{}.!\\]/g, '\\$&'),
  // Slack has no escape for * and _. This is all that it takes to disarm links and mentions.
  slack: (text) => text.replace(/[&<>]/g, (character) => HTML_ENTITIES[character] ?? character),
  // A backslash would break a link, and would not stop a mention: that takes an invisible space.
  discord: (text) =>
    text
      .replace(
        /(https?:\/\/[^\s<>()[\]`|*~\\]+)|[\\*_~`|<[\]]|(?<=^[ \t]{0,9})[>#-]/gm,
        (all, url?: string) => url ?? `\\${all}`,
      )
      .replace(/@(?=everyone|here)|(?<=<)@/g, '@\u200b'),
} satisfies Record<string, Escaper>;

export type Destination = keyof typeof escapers;

/** How a template prints a value. A Buffer prints as nothing, because out nodes attach it. */
export function toText(value: unknown): string {
  if (typeof value === 'string') return value;
  if (value === undefined || value === null || typeof value === 'function' || types.isUint8Array(value)) return '';
  if (typeof value !== 'object' || value instanceof String) return (value as number | string).toString();
  const plain = toPlain(value, []);
  return typeof plain === 'string' ? plain : JSON.stringify(plain);
}

/** JSON that never throws on what messages really hold: cycles, BigInts, Buffers, Maps and Errors. */
export function toJson(value: unknown, indent?: number | string): string {
  return JSON.stringify(toPlain(value, []), null, indent) ?? '';
}

function toPlain(value: unknown, parents: readonly object[]): unknown {
  if (typeof value === 'bigint' || value instanceof String) return value.toString();
  if (typeof value !== 'object' || value === null) return value;
  if (parents.includes(value)) return '[Circular]';
  if (types.isUint8Array(value)) return `[${value.length} bytes]`;
  if (types.isNativeError(value)) return `${value.name}: ${value.message}`;
  const inner = (item: unknown): unknown => toPlain(item, [...parents, value]);
  if ('toJSON' in value && typeof value.toJSON === 'function') return inner((value.toJSON as () => unknown)());
  if (Array.isArray(value) || types.isSet(value)) return Array.from(value as Iterable<unknown>, inner);
  const entries = types.isMap(value) ? [...value] : Object.entries(value);
  return Object.fromEntries(entries.map(([key, item]) => [String(key), inner(item)]));
}
