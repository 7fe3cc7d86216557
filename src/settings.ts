import * as z from 'zod/mini';
import { HeraldError } from './errors';
import { listEntries } from './lists';

/**
 * Schemas for settings: a node's properties, or the entries of a config file. A property that is left out or blank takes its default,
 * numbers and flags may be text, and letter case and outer spaces do not matter.
 */

function property<T>(fallback: T, expected: string, read: (value: unknown) => T | undefined): z.ZodMiniType<T> {
  return z.pipe(
    z.optional(z.unknown()),
    z.transform((value, context) => {
      const fail = (message: string): T => {
        context.issues.push({ code: 'custom', message, input: value });
        return fallback;
      };
      if (value === undefined || value === null || (typeof value === 'string' && value.trim() === '')) return fallback;
      // Node-RED leaves the reference in place when the variable does not exist.
      if (typeof value === 'string' && /^\$\{[^}]+}$/.test(value)) return fail(`names ${value}, which is not set`);
      return read(value) ?? fail(`must be ${expected}`);
    }),
  );
}

const asText = (value: unknown): string | undefined =>
  typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean' ? String(value) : undefined;
/** For all but templates and scripts, which have limits of their own. */
const MAX_CHARACTERS = 100_000;

const asShortText = (value: unknown): string | undefined => {
  const typed = asText(value);
  return typed !== undefined && typed.length <= MAX_CHARACTERS ? typed : undefined;
};

const asEntries = (typed?: string): string[] | undefined => (typed === undefined ? undefined : listEntries(typed));

const asWord = (value: unknown): string | undefined => asText(value)?.trim().toLowerCase();

export const text = (fallback = ''): z.ZodMiniType<string> =>
  property(fallback, `text of ${MAX_CHARACTERS} characters at most`, (value) => asShortText(value)?.trim());

/** Keeps its spaces: a template or a password. */
export const verbatim = (fallback = ''): z.ZodMiniType<string> => property(fallback, 'text', asText);

export const flag = (fallback: boolean): z.ZodMiniType<boolean> =>
  property(fallback, 'true or false', (value) => {
    const word = asWord(value) ?? '';
    return /^(true|yes|on|1)$/.test(word) || (/^(false|no|off|0)$/.test(word) ? false : undefined);
  });

/** The first choice is the default. */
export const choice = <const T extends readonly [string, ...string[]]>(choices: T): z.ZodMiniType<T[number]> =>
  property<T[number]>(choices[0], `one of ${choices.join(', ')}`, (value) =>
    choices.find((c) => c.toLowerCase() === asWord(value)),
  );

/** An array, or text whose entries are separated by commas, semicolons or lines. */
export const list = <T>(entry: z.ZodMiniType<T>): z.ZodMiniType<T[]> =>
  z.pipe(
    property<unknown[]>([], `a list of ${MAX_CHARACTERS} characters at most`, (value) =>
      Array.isArray(value) ? (value as unknown[]).filter((item) => asWord(item) !== '') : asEntries(asShortText(value)),
    ),
    z.array(entry),
  );

function numeric(
  kind: string,
  test: (value: number) => boolean,
): (...limits: [number, number, number]) => z.ZodMiniType<number> {
  return (fallback, min, max) =>
    property(fallback, `${kind} from ${min} to ${max}`, (value) => {
      const number = Number(asText(value));
      return test(number) && number >= min && number <= max ? number : undefined;
    });
}

/** Both take the default, the least and the greatest value. */
export const integer = numeric('a whole number', Number.isInteger);
export const decimal = numeric('a number', Number.isFinite);

export type Shape = Record<string, z.ZodMiniType>;
export type Settings<S extends Shape> = { [Key in keyof S]: z.output<S[Key]> };

export function readSettings<S extends Shape>(shape: S, properties: unknown, owner = 'The node'): Settings<S> {
  const result = z.object(shape).safeParse(properties ?? {});
  if (result.success) return result.data as Settings<S>;
  const problems = result.error.issues.map((issue) => `${issue.path.join('.')} ${issue.message}`);
  throw invalidSettings(owner, problems.join('; '));
}

/** Names a config node in its errors, as in: The email account "Office". */
export function labelOf(kind: string, { name }: { name?: unknown }): string {
  return typeof name === 'string' && name ? `The ${kind} "${name}"` : `The ${kind}`;
}

export function invalidSettings(owner: string, problem: string): HeraldError {
  return new HeraldError('CONFIG_INVALID', `${owner} is not set up: ${problem}.`);
}

/** Gives the URL without a trailing slash. It may be a secret, so the error does not show it. */
export function requireUrl(url: string, what: string, owner: string): string {
  if (!url) throw invalidSettings(owner, `it has no ${what}`);
  if (!/^https?:\/\/\S+$/i.test(url) || !URL.canParse(url))
    throw invalidSettings(owner, `its ${what} must start with https://`);
  return url.replace(/\/+$/, '');
}
