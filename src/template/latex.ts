import { types } from 'node:util';
import { internals } from './internals';
import type { Dialect } from './syntax';
import { toText } from './text';

/** No template has a NUL, so these mark just the tags that `markTags` has found. */
const TAGS = { variableStart: '\0{', blockStart: '\0%', commentStart: '\0#', commentEnd: '#\0' };
const OPENERS = /\\[^]|\{(?=[{%#])/g;
const LONGEST_TAG = 5000;
const KEYWORDS = 'if|elif|elseif|else|for|set|macro|call|filter|switch|case|default|raw|verbatim|end[a-z]+';
const STARTS_TAG = new RegExp(`^\\{%(?:-?[ \\t]*(?:${KEYWORDS})\\b(?:(?!\\{%)[^])*?|[^\\n%\\\\]*)%\\}`);
/** What comes before a value that is a command's argument, and before one that is in a link. */
const TAKES_ARGUMENT = /\\[a-zA-Z@]+\*?$|\\(?!begin\{(?:[vV]erbatim|lstlisting))[a-zA-Z@]+\*?[[{].*[\]}]$/;
const IN_LINK = /\\(?:href|url)(?:\{(?:[^{}\0]|\0(?:(?![%}]\})[^])*[%}]\})*)?$/;
const RAW = /^\{%-?\s*(raw|verbatim)\s*-?%\}/;
const VALUE = /^\{\{(?:"(?:[^"\\]|\\[^])*"|'(?:[^'\\]|\\[^])*'|[^"'])*?\}\}/;
const TAG = /^\{%(?:"(?:[^"\\]|\\[^])*"|'(?:[^'\\]|\\[^])*'|[^"'])*?%\}/;

function parses(tag: string | undefined): boolean {
  try {
    return tag !== undefined && Boolean(new internals.parser.Parser(internals.lexer.lex(tag, {})).parseAsRoot());
  } catch {
    return false;
  }
}

/** `{{ x }}` is a value, mistakes and all. So is `{{x}}`. `{{\bf x}}`, `{{img/}}` and `{{#1}}` are LaTeX. */
const startsValue = (text: string): boolean =>
  /^\{\{-?\s+[^\s\\#%$]/.test(text) ||
  (/^\{\{[\p{L}_("']/u.test(text) && parses(/^[^\\]*$/.exec(VALUE.exec(text)?.[0] ?? '\\')?.[0]));

/** Tells Nunjucks's tags from LaTeX's own `{{`, `{%` and `{#`. Lines keep their numbers. */
function markTags(template: string, escape: boolean): string {
  const source = template.replace(/^\ufeff|\0/g, '');
  const openers = new RegExp(OPENERS);
  let [marked, copied, afterArgument] = ['', 0, false];
  for (let found = openers.exec(source); found; found = openers.exec(source)) {
    if (found[0] !== '{') continue;
    const at = found.index;
    const before = (marked.slice(-200) + source.slice(Math.max(copied, at - 200), at)).replace(/^[^]*\n/, '');
    const afterTag = copied === at && !afterArgument;
    const text = source.slice(at, at + LONGEST_TAG);
    const replace = (length: number, replacement: string): void => {
      marked += source.slice(copied, at) + replacement;
      copied = openers.lastIndex = at + length;
      afterArgument = replacement.startsWith('{');
    };
    const raw = RAW.exec(text);
    const rawEnd = raw && new RegExp(`\\{%-?\\s*end${raw[1]}\\s*-?%\\}`).exec(source.slice(at));
    const comment = /^\{#-?\s([^]*?)#\}/.exec(text);
    if (raw && rawEnd) {
      // Nunjucks finds the end of a raw block only with its own delimiters.
      replace(rawEnd.index + rawEnd[0].length, source.slice(at + raw[0].length, at + rawEnd.index));
    } else if (comment) {
      replace(comment[0].length, `\0${comment[0].slice(1, -1)}\0`);
    } else if (STARTS_TAG.test(text)) {
      const tag = TAG.exec(text)?.[0] ?? '{%';
      replace(tag.length, `\0${tag.slice(1)}`);
    } else if (startsValue(text)) {
      const tag = VALUE.exec(text)?.[0] ?? '{{';
      const value = escape && IN_LINK.test(before) ? tag.replace(/^(\{\{-?)([^]*?)(-?\}\})$/, '$1 ($2) | url $3') : tag;
      // In \section*{{ name }}, the whole value must become the argument, and not its first letter.
      const isArgument = tag !== '{{' && !afterTag && TAKES_ARGUMENT.test(before);
      replace(tag.length, isArgument ? `{\0${value.slice(1)}}` : `\0${value.slice(1)}`);
    }
  }
  return marked + source.slice(copied);
}

/** JSON or "[object Object]" in an invoice is never what was meant. */
export function print(value: unknown): string {
  if (types.isUint8Array(value)) throw new Error('A Buffer cannot be printed. Pass it to asset().');
  const isData = typeof value === 'object' && value !== null && !(value instanceof String) && !types.isDate(value);
  if (isData && !(value instanceof internals.runtime.SafeString) && !Reflect.get(value, Symbol.toPrimitive)) {
    throw new Error('An object or array cannot be printed as it is. Name a field, or add "| dump" or "| join".');
  }
  return toText(value);
}

export const latexDialect = (escape: boolean): Dialect => ({
  prepare: (template) => markTags(template, escape),
  tags: TAGS,
  print,
  escapeByDefault: escape,
  msgAdvice: 'Use {{ payload }} style, not {{ msg.* }}.',
});
